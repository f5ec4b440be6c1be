package meter

import (
	"slices"
	"strings"

	"go.uber.org/atomic"
)

// maxHolders bounds the number of series of one Name.
const maxHolders = 16

// A Holder is the waiting charged to one function. adaptive.Holder is converted
// from it.
type Holder struct {
	Name           string
	BlockedSeconds float64
}

// holders divides the waiting under one Name.
type holders struct {
	_     align64
	other atomic.Float64 // the most that has been left over at any reading
	named [maxHolders]atomic.Pointer[account]
}

type account struct {
	_       align64
	seconds atomic.Float64
	name    string
}

//go:norace
func newAccount(name string) *account { return &account{name: name} }

//go:norace
func (a *account) holder() Holder { return Holder{Name: a.name, BlockedSeconds: a.seconds.Load()} }

// charge adds to the holder's account, if it has one or there is room for one.
func (h *holders) charge(name string, seconds float64) {
	if name == Other {
		return
	}
	for i := range h.named {
		if h.named[i].Load() == nil {
			h.named[i].CompareAndSwap(nil, newAccount(name))
		}
		if a := h.named[i].Load(); a.holder().Name == name {
			a.seconds.Add(seconds)
			return
		}
	}
}

// read returns the holders, sorted by name, given the time of all the waits that
// had ended before the call. Other gets what is left over, so short holds cost
// nothing to account for. A hold is charged before its waits end, so that can
// seem to fall, and the highest figure stands.
func (h *holders) read(ended float64) []Holder {
	var all []Holder
	for i := range h.named {
		if a := h.named[i].Load(); a != nil {
			all = append(all, a.holder())
			ended -= all[len(all)-1].BlockedSeconds
		}
	}
	other := h.other.Load()
	for ended > other && !h.other.CompareAndSwap(other, ended) {
		other = h.other.Load()
	}
	all = append(all, Holder{Name: Other, BlockedSeconds: max(other, ended)})
	slices.SortFunc(all, func(a, b Holder) int { return strings.Compare(a.Name, b.Name) })
	return all
}
