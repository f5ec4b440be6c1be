package programs

import (
	"io"
	"sync"
	"testing"
)

func TestSoundLockPasses(t *testing.T) {
	for name, program := range map[string]Program{"map": Map, "queue": Queue, "logger": Logger, "fan-in": FanIn, "blocking": Blocking} {
		// Seven goroutines divide no program's work evenly.
		for _, goroutines := range []int{1, 7} {
			if items, err := program(func() sync.Locker { return new(sync.Mutex) }, goroutines); items == 0 || err != nil {
				t.Errorf("%s on %d goroutines: %d items, %v", name, goroutines, items, err)
			}
		}
	}
}

func TestLineCheckerSeesLinesWhole(t *testing.T) {
	sum := func(writes ...string) uint32 {
		var c lineChecker
		for _, text := range writes {
			if _, err := io.WriteString(&c, text); err != nil {
				t.Fatal(err)
			}
		}
		return c.sum
	}
	want := sum("one\ntwo\n")
	if got := sum("tw", "o\non", "e\n"); got != want {
		t.Errorf("the same lines, split and reordered, sum to %#x and not %#x", got, want)
	}
	if sum("ontwo\ne\n") == want {
		t.Error("interleaved lines went unnoticed")
	}
}
