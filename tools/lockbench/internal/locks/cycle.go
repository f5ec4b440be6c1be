package locks

import (
	"fmt"
	"sync"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/adaptivelock/adaptivelock/adaptive"
)

// Cycle locks and unlocks l n times. It calls the locks of sync and adaptive
// by their concrete types, so that their fast paths inline as they do in a
// program. A generic function would call them through a dictionary.
func Cycle(l sync.Locker, n int) {
	switch m := l.(type) {
	case *sync.Mutex:
		for range n {
			m.Lock()
			m.Unlock()
		}
	case *adaptive.Mutex:
		for range n {
			m.Lock()
			m.Unlock()
		}
	case *sync.RWMutex:
		for range n {
			m.Lock()
			m.Unlock()
		}
	case *adaptive.RWMutex:
		for range n {
			m.Lock()
			m.Unlock()
		}
	default:
		for range n {
			m.Lock()
			m.Unlock()
		}
	}
}

// CycleRead is Cycle for the read side of a reader-writer lock.
func CycleRead(l sync.Locker, n int) {
	switch m := l.(type) {
	case *sync.RWMutex:
		for range n {
			m.RLock()
			m.RUnlock()
		}
	case *adaptive.RWMutex:
		for range n {
			m.RLock()
			m.RUnlock()
		}
	case *xsync.RBMutex:
		for range n {
			m.RUnlock(m.RLock())
		}
	default:
		panic(fmt.Sprintf("%T has no read side", l))
	}
}
