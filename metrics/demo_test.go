//go:build !explore

package metrics_test

import (
	"bufio"
	"fmt"
	"os/exec"
	"path/filepath"
	"testing"
)

// startDemo runs the demo's long holds until the test ends, and returns the
// address of its metrics.
func startDemo(t *testing.T) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "demo.exe") // Windows needs the suffix
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-o", program, "../examples/demo").CombinedOutput(); err != nil {
		t.Fatalf("building the demo: %v\n%s", err, output)
	}
	cmd := exec.CommandContext(t.Context(), program, "-serve", "-addr", "127.0.0.1:0", "-load", "long")
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // it ends by being killed

	line, err := bufio.NewReader(stdout).ReadString('\n')
	var port int
	if _, scanErr := fmt.Sscanf(line, "Serving http://127.0.0.1:%d/", &port); scanErr != nil {
		t.Fatalf("the demo printed %q, %v", line, err)
	}
	return fmt.Sprint("127.0.0.1:", port)
}

func TestEndToEndFindsTheDemosCulprit(t *testing.T) {
	tool(t, "prometheus") // before the build, to skip at once
	s := startPrometheus(t, startDemo(t))
	// Enough turns that a hold which the system interrupts cannot decide it.
	s.await(t, "increase(adaptive_mutex_contended_total[1h]) > 3000 and count_over_time(adaptive_mutex_waiters[1h]) > 10")

	v := view{dashboard: loadDashboard(t), server: s, at: s.lastScrape(t), window: rateWindow}.withLocks("demo")
	const want = "main.store.rebuildIndex on demo"
	if bars := v.show(t, v.panel(t, "Holders now")); len(bars) < 2 || bars[0].legend != want {
		t.Errorf("the holders are %v, want %q ahead of the rest", bars, want)
	}
}
