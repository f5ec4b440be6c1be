package policy

import (
	"os"
	"strconv"
	"time"
)

// Knob is for experiments.
func Knob(name string, def time.Duration) time.Duration {
	if n, err := strconv.Atoi(os.Getenv("K_" + name)); err == nil {
		return time.Duration(n)
	}
	return def
}
