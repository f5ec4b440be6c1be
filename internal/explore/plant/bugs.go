package main

// A bug replaces old, which must occur exactly once in file, by new.
type bug struct {
	name     string
	file     string // from the module's root
	old, new string
	tests    string // the explorer tests to run, to keep the command quick
}

const (
	queue   = "internal/protocol/queue.go"
	readers = "internal/protocol/readers.go"
	stripes = "internal/protocol/stripes.go"
)

var bugs = []bug{
	{
		"TryLock tests and sets in two steps", queue,
		"== Free && word.CompareAndSwap(Free, Locked)", "== Free && word.Swap(Locked) <= Locked",
		"Standard/tatas",
	},
	{
		"Unlock writes to the Mutex after releasing it", "adaptive/mutex.go",
		"m.unlockSlow()\n\t}", "m.unlockSlow()\n\t}\n\tm.fuse--",
		"Standard/tatas",
	},
	{
		"the slow Unlock reads the Mutex after releasing it", "adaptive/release.go",
		"readers.Wake()", "readers.Wake(); m.side.Load()",
		"HandOff",
	},
	{
		"a hand-off also frees the word", queue,
		"heir.standing.Store(granted)", "heir.standing.Store(granted); word.Store(Free)",
		"HandOff",
	},
	{
		"a release forgets whom it woke", "adaptive/release.go",
		"m.fuse.light()", "",
		"WokenIsRemembered",
	},
	{
		"a waiter may be overtaken for good", "adaptive/wait.go",
		"why = protocol.Insist", "why = protocol.Rest",
		"NoStarvation",
	},
	{
		"notify is set without a CAS", queue,
		"if word.CompareAndSwap(Locked, Locked|notify)", "if word.Store(Locked | notify); true",
		"Standard/tatas",
	},
	{
		"a waiter sleeps on a free lock", queue,
		"return v != Free\n", "return true\n",
		"Standard/tatas",
	},
	{
		"two waiters each install their own state", "adaptive/state.go",
		"return m.side.CompareAndSwap(old, &s.first)", "m.side.Store(&s.first); return true",
		"Standard/zero",
	},
	{
		"a copy takes its original's state for its own", "adaptive/state.go",
		"b.owner == uintptr(unsafe.Pointer(m))", "true",
		"IdleCopy/contended-original",
	},
	{
		"a waiter that leaves does not pass its wake-up on", queue,
		"if q.short(max(ahead, 1)) && !Watch(word) {", "if false {",
		"GivingUp",
	},
	{
		"a waiter goes to sleep with the lock handed to it", queue,
		"if w.Granted() {\n\t\treturn woken, false", "if false {\n\t\treturn woken, false",
		"HandOff",
	},
	{
		"a waiter that gives up keeps a hand-off", "adaptive/outcome.go",
		"} else if granted {", "} else if false {",
		"HandOff",
	},
	{
		"an heir does not give back the CPU that it was lent", queue,
		"woken.add(w.lender)", "",
		"Lending",
	},
	{
		"a panic in a callback keeps the lock", "adaptive/outcome.go",
		"case returned:", "case returned || true:",
		"Panic",
	},
	{
		"the CAL head keeps its node", "adaptive/spin.go",
		"nodes.Release(node)", "_ = node",
		"Standard/cal",
	},
	{
		"Configure overwrites a concurrent one", "adaptive/config.go",
		"!m.side.CompareAndSwap(old, next)", "m.side.Swap(next) == nil",
		"Configure",
	},
	{
		"a reader does not look for a writer after counting itself", "adaptive/readers.go",
		"if machine.Peek(&m.w.word) == protocol.Free {", "if true {",
		"RWMeet",
	},
	{
		"an only reader does not look for a writer", "adaptive/rwmutex.go",
		"!counted || m.w.word.Load() != protocol.Free", "!counted",
		"RWMeet",
	},
	{
		"a reader enters by a closed stripe", stripes,
		"return after&closed == 0", "return true",
		"RWMeet/reader-backs-out-striped",
	},
	{
		"a reader that backs out does not wake the writer", "adaptive/readers.go",
		"m.leave()\n\t\treturn false", "m.count.Add(^uint32(protocol.Reader - 1))\n\t\treturn false",
		"RWMeet",
	},
	{
		"a woken reader is counted twice", "adaptive/wait.go",
		"me.Granted() && w.counted", "false",
		"RWAdmit",
	},
	{
		"a writer sleeps without admitting the readers that were let go", readers,
		"r.admit(count, &woken)\n\tr.writer.join(w)", "r.writer.join(w)",
		"RWAdmit/together",
	},
	{
		"a reader sleeps without asking to be woken", readers,
		"w.Granted() || !Watch(word)", "w.Granted() || word.Load() == Free",
		"RWMeet",
	},
	{
		"readers may be overtaken for good", readers,
		"if beaten || inOrder {", "if beaten && inOrder {",
		"RWNoStarvation",
	},
	{
		"a reader that gives up stays counted", "adaptive/outcome.go",
		"w.rw.leave()", "",
		"RWGivingUp",
	},
	{
		"a writer that gives up keeps readers barred", "adaptive/outcome.go",
		"if w.role == drainer {\n\t\tw.m.retreat(w.rw)", "if false {\n\t\tw.m.retreat(w.rw)",
		"RWGivingUp",
	},
	{
		"stripes open under a writer", stripes,
		"word.Load() != Free {", "false {",
		"RWStripes",
	},
	{
		"a writer sums a stripe and closes it in two steps", stripes,
		"v := s.cells[i].Swap(closed)", "v := s.cells[i].Load(); s.cells[i].Store(closed)",
		"RWMeet/reader-backs-out-striped",
	},
	{
		"stripes are freed while they hold counts", stripes,
		"if !Striped(count.Load()) {\n\t\tslot.Store(nil)", "if true {\n\t\tslot.Store(nil)",
		"RWLongRun",
	},
	{
		"holds stay on the count as stripes open", stripes,
		"for v := count.Load(); v >= Reader;", "for v := count.Load(); false;",
		"RWStripes/reopen-under",
	},
	{
		"a reader enters by stripes without their flag", "adaptive/rwmutex.go",
		"protocol.Striped(m.count.Load()) && s.Enter()", "s.Enter()",
		"RWIdleCopy/put-back",
	},
	{
		"a copy counts readers on its original's stripes", "adaptive/readers.go",
		"s != nil && s.Owner == m.address()", "s != nil",
		"RWIdleCopy",
	},
}
