package report

import (
	"fmt"
	"io"
	"math"

	"github.com/adaptivelock/adaptivelock/tools/lockbench/internal/results"
)

// A view is a run, or the part of it that was measured at one distance.
type view struct {
	name string
	*results.Run
}

// viewsOf returns all of r, and then its near and far parts if it has them.
func viewsOf(r *results.Run) []view {
	d := r.Distances()
	if !d.Split() {
		return []view{{"", r}}
	}
	near, far := r.NearAndFar(d)
	return []view{{"all", r}, {"near", near}, {"far", far}}
}

func printDistances(w io.Writer, d results.Distances) {
	switch {
	case d.Split():
		fmt.Fprintf(w, "A cache line crossed between the CPUs in %s (near) or %s (far). Pairs of passes that straddle a move are in neither.\n",
			nanoseconds(d.Near), nanoseconds(d.Far))
	case !math.IsNaN(d.Typical):
		fmt.Fprintf(w, "A cache line typically crossed between two CPUs in %s.\n", nanoseconds(d.Typical))
	}
}

// withRounds follows a ratio with the number of rounds behind it.
func withRounds(v float64, rounds int) string {
	if rounds == 0 {
		return absent
	}
	return fmt.Sprintf("%s [%d]", ratio(v), rounds)
}
