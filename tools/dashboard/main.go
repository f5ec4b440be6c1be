// Dashboard generates the Grafana dashboard for package adaptive's locks. After
// changing it, run "go generate ./dashboard" in the tools module.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
)

//go:generate go run . -o ../../metrics/grafana/dashboards/adaptive-mutex.json

func main() {
	out := flag.String("o", "", "write the dashboard to `file` instead of standard output")
	flag.Parse()
	if flag.NArg() > 0 {
		fmt.Fprintf(os.Stderr, "dashboard: unexpected argument %q\n", flag.Arg(0))
		flag.Usage()
		os.Exit(2)
	}
	if err := write(*out); err != nil {
		fmt.Fprintln(os.Stderr, "dashboard:", err)
		os.Exit(1)
	}
}

func write(file string) error {
	text, err := generate()
	if err != nil {
		return err
	}
	if file == "" {
		_, err = os.Stdout.Write(text)
		return err
	}
	return os.WriteFile(file, text, 0o644)
}

// generate returns the dashboard's JSON.
func generate() ([]byte, error) {
	board, err := layout().Build()
	if err != nil {
		return nil, err
	}
	// Fixed IDs keep links to single panels working after an import. They
	// count up in order, so a panel that is inserted must bring its own.
	var id uint32
	for _, item := range board.Panels {
		switch {
		case item.Panel == nil:
			id++
			item.RowPanel.Id = id
		case item.Panel.Id == nil:
			id++
			item.Panel.Id = new(id)
		}
	}
	text, err := json.MarshalIndent(board, "", "  ")
	return append(text, '\n'), err
}
