//go:build unix

package main

import (
	"bufio"
	"syscall"
	"testing"
)

func TestTryCleansUpAfterASignal(t *testing.T) {
	t.Parallel()
	for name, send := range map[string]func(pid int) error{
		"Ctrl-C": func(pid int) error { return syscall.Kill(-pid, syscall.SIGINT) }, // a terminal signals the group
		"kill":   func(pid int) error { return syscall.Kill(pid, syscall.SIGTERM) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tr := newTree(t, small, `
-- wait.go --
package main

import "os"

func init() {
	os.Stdout.WriteString("running\n")
	os.Stdin.Read(make([]byte, 1))
}
`)
			before := tr.files()
			cmd := tr.with("GOTMPDIR="+t.TempDir()).lockswapCommand("try", "-lib", clone, "--", "run", ".")
			cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
			stdin, err := cmd.StdinPipe()
			must(t, err)
			defer stdin.Close()
			stdout, err := cmd.StdoutPipe()
			must(t, err)
			must(t, cmd.Start())
			_, err = bufio.NewReader(stdout).ReadString('\n')
			must(t, err)

			must(t, send(cmd.Process.Pid))
			if err := cmd.Wait(); cmd.ProcessState.ExitCode() != exitInterrupted {
				t.Errorf("lockswap ended with %v, want status %d", err, exitInterrupted)
			}
			tr.tidiedUp()
			tr.holds(before)
		})
	}
}
