package policy

import (
	"os"
	"strconv"
	"sync/atomic"
	"time"
)

// Knob is for experiments.
func Knob(name string, def time.Duration) time.Duration {
	if n, err := strconv.Atoi(os.Getenv("K_" + name)); err == nil {
		return time.Duration(n)
	}
	return def
}

var C [12]atomic.Int64
var N = [12]string{"swap", "stepaside", "doubtrest", "tunerrest", "spunrest", "insist", "lost", "looks", "epochs", "sleepEpochs", "nowake", "x"}
