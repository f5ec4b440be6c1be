package policy

import "time"

// A turn gets a waiter a CPU. These rules say when one that has a CPU, and keeps
// losing, is given the lock.
const (
	// maxSleeps bounds overtaking by a count, and blindSleeps does while the
	// clock stands still.
	maxSleeps   = 16
	blindSleeps = 2

	// admitGap is the time that pays for admitting one reader.
	admitGap = 64 * time.Microsecond
)

// Old reports whether a sleeper behind a slow hold has reached the fairness age,
// or may have: the clock has stood still.
func (s *Settings) Old(age time.Duration) bool { return age >= s.Fairness || age == 0 }

// overdue reports whether a waiter of the given age, which has been woken so many
// times and beaten to the lock, should have it handed over.
func (s *Settings) overdue(age time.Duration, woken int) bool {
	return woken >= maxSleeps || woken > 0 && age >= s.Fairness || woken >= blindSleeps && age == 0
}

// Insists reports whether such a waiter should claim the lock as it goes to
// sleep. The lock then stands idle while it wakes, so it does not if the next
// release is going to wake it in time to spin, unless one hold has outlasted its spin.
func (s *Settings) Insists(p Plan, age time.Duration, woken int, outlasted bool) bool {
	return woken >= maxSleeps || s.overdue(age, woken) && (outlasted || p.Ahead(0) <= 1)
}

// Admits reports whether a writer should let in n woken readers, of which the
// oldest has waited so long. It must then sleep until each has had a CPU, so that
// is paid for as n turns are.
func (s *Settings) Admits(n int, age time.Duration) bool {
	return n > 0 && age >= max(s.Fairness, time.Duration(n)*min(admitGap, s.Fairness))
}

// ClaimAfter returns how long a spinner may be overtaken before it asks for the
// lock to be handed over, so that only a long hold can make it lose its spin.
// After long holds a hand-off costs next to nothing.
func (s *Settings) ClaimAfter(p Plan, age time.Duration, woken int) time.Duration {
	if p.LongHolds() || s.overdue(age, woken) {
		return time.Microsecond
	}
	return s.Spin() / 2
}
