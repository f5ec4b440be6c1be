package machine

// A Hidden is an atomic uint32 that orders nothing for the race detector. It is
// for state that a lock's readers share, since they must not order each other.
type Hidden struct {
	// Bare is for a fast path that is not taken under the race detector, and
	// cannot spare the methods' share of the inlining budget.
	Bare Uint32
}

// Peek loads x without the race detector seeing it.
func Peek(x *Uint32) uint32 {
	RaceDisable()
	v := x.Load()
	RaceEnable()
	return v
}

// PeekPointer loads x without the race detector seeing it.
func PeekPointer[T any](x *Pointer[T]) *T {
	RaceDisable()
	v := x.Load()
	RaceEnable()
	return v
}

// Load returns the value.
func (h *Hidden) Load() uint32 { return Peek(&h.Bare) }

// Store sets the value.
func (h *Hidden) Store(v uint32) {
	RaceDisable()
	h.Bare.Store(v)
	RaceEnable()
}

// Add adds delta, and returns the sum.
func (h *Hidden) Add(delta uint32) uint32 {
	RaceDisable()
	v := h.Bare.Add(delta)
	RaceEnable()
	return v
}

// CompareAndSwap sets the value if it is old, and reports whether it did.
func (h *Hidden) CompareAndSwap(old, v uint32) bool {
	RaceDisable()
	swapped := h.Bare.CompareAndSwap(old, v)
	RaceEnable()
	return swapped
}
