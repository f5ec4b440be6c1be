package adaptive

import "github.com/adaptivelock/adaptivelock/internal/policy"

// A fuse counts down the acquisitions of a contended lock, and the holder that
// finds it at its end takes a look. That lets a goroutine that never waits notice
// those who do, and measures throughput without an atomic. It is 0, and costs
// nothing, in a lock that is not contended.
//
// Only the holder uses it. It is hidden from the race detector, and always
// written whole from a local copy, because a goroutine that unlocks need not be
// ordered after the one that locked.
type fuse uint32

const (
	leftMask fuse = 1<<16 - 1 // acquisitions until the look, counting its own
	oneWait  fuse = 1 << 16   // the rest counts those that found the lock held

	// firstFuse spares a look to a lock that is soon dropped.
	firstFuse = 16

	_ = leftMask - policy.MaxCountdown // it must fit
)

// burn counts an acquisition, or returns false if that must take a look instead.
//
//go:norace
func (f *fuse) burn() bool {
	v := *f
	if v&leftMask > 1 {
		*f = v - 1
		return true
	}
	return v == 0
}

// collide notes that the holder had to wait.
//
//go:norace
func (f *fuse) collide() {
	v := *f
	if v == 0 {
		v = firstFuse
	}
	*f = v + oneWait
}

// light makes sure that a look is to come.
//
//go:norace
func (f *fuse) light() {
	if *f == 0 {
		*f = firstFuse
	}
}

// read returns the acquisitions that were still to come after this one, and the waits.
//
//go:norace
func (f *fuse) read() (left, waits int) {
	v := *f
	return int(max(v&leftMask, 1) - 1), int(v / oneWait)
}

// set asks for a look in n acquisitions, or with 0 puts f out.
//
//go:norace
func (f *fuse) set(n int) { *f = fuse(n) }
