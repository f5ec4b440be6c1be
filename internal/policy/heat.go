package policy

import (
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// Heat decides when a lock's readers count themselves on stripes: once they keep
// fighting over the one count, and for as long as the reads between two writes
// pay for closing the stripes. The zero value has seen no fight.
//
// It holds the time of the last fight, how many came in a row, and how many
// times in a row stripes have not paid.
type Heat uint32

const (
	failuresMask Heat = 0xf
	fightShift        = 4
	fightsMask   Heat = 0xfff << fightShift
	stampShift        = 16

	// stampUnit is about a microsecond, as a shift.
	stampUnit = 10

	// Fights are in a row if they are less than fightGap apart. Rarer ones
	// show that the count costs readers only a small part of their time.
	fightGap = 16 * time.Microsecond

	// firstFights opens the stripes for the first time. It doubles with each
	// failure to pay, up to maxFailures.
	firstFights = 8
	maxFailures = 8

	// FightOdds is the overlaps of readers that count as one fight, which spares
	// most of them the clock.
	FightOdds = 4

	// readsPerStripe is how many reads pay for opening and closing a stripe.
	readsPerStripe = 64
)

func (h Heat) failures() uint32 { return uint32(h & failuresMask) }

// Fought returns the heat after a fight at now, and whether to open the stripes.
// paying says that they are allocated, having paid so far.
func (h Heat) Fought(now machine.Time, paying bool) (Heat, bool) {
	stamp, fights := uint16(now>>stampUnit), uint32(h&fightsMask>>fightShift)+1
	if stamp-uint16(h>>stampShift) > uint16(fightGap>>stampUnit) {
		fights /= 2
	}
	open := paying || fights >= firstFights<<h.failures()
	if open {
		fights = 0
	}
	return Heat(stamp)<<stampShift | Heat(fights)<<fightShift | h&failuresMask, open
}

// Closed returns the heat after a writer has closed stripes that took so many
// reads, and whether to keep them. A few short intervals are chance.
func (h Heat) Closed(reads int64, stripes int) (Heat, bool) {
	const chance = 4
	failures := min(h.failures()+1, maxFailures)
	if reads >= readsPerStripe*int64(stripes) {
		failures = h.failures() / 2
	}
	return h&^failuresMask | Heat(failures), failures < chance
}

// Stripes returns how many stripes to make for so many CPUs, up to limit: enough
// that every running goroutine soon finds one of its own.
func Stripes(cpus, limit int) int { return min(2*cpus, limit) }
