package policy

import (
	"testing"
	"time"

	"github.com/adaptivelock/adaptivelock/internal/machine"
)

// fightsToOpen returns how many fights, gap apart, open the stripes; or 0.
func fightsToOpen(h Heat, gap time.Duration) int {
	for n := 1; n < 10_000; n++ {
		var open bool
		if h, open = h.Fought(machine.Time(time.Second).Add(time.Duration(n)*gap), false); open {
			return n
		}
	}
	return 0
}

func TestOnlyFrequentFightsOpenStripes(t *testing.T) {
	if n := fightsToOpen(0, time.Microsecond); n == 0 || n > 2*firstFights {
		t.Errorf("frequent fights open them after %d", n)
	}
	if n := fightsToOpen(0, 100*time.Microsecond); n != 0 {
		t.Errorf("rare fights open them after %d", n)
	}
}

func TestStripesStayWhileTheyPay(t *testing.T) {
	var h Heat
	keep := true
	for range 100 {
		if h, keep = h.Closed(10_000, 4); !keep {
			t.Fatal("dropped stripes that pay")
		}
	}
	for range maxFailures {
		h, keep = h.Closed(3, 4)
	}
	if n := fightsToOpen(h, time.Microsecond); keep || n < 100*firstFights {
		t.Errorf("after frequent writes: kept %v, and opened again after %d fights", keep, n)
	}
}
