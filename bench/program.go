package bench

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/saddle/saddle/bench/internal/sol"
)

// measureProgram times an AMPL solver on a copy of p, in a folder of its own.
func (s *Settings) measureProgram(ctx context.Context, a *answer, p *Problem, command []string) (Timing, error) {
	folder, err := os.MkdirTemp("", "saddle-bench-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	stub := filepath.Join(folder, "model")
	if err := os.WriteFile(stub+".nl", p.NL, 0o666); err != nil {
		return nil, err
	}
	timing, err := s.measure(ctx, func(ctx context.Context) error {
		os.Remove(stub + ".sol") // so that an earlier run cannot answer for this one
		var complaint lastBytes
		program := exec.CommandContext(ctx, command[0], append([]string{stub, "-AMPL"}, command[1:]...)...)
		program.Stderr, program.WaitDelay = &complaint, 100*time.Millisecond
		if err := program.Run(); err != nil {
			return fmt.Errorf("%w%s", err, complaint.lastLine())
		}
		return nil
	})
	if err != nil {
		return timing, err
	}
	file, err := os.ReadFile(stub + ".sol")
	if err != nil {
		return timing, fmt.Errorf("%s wrote no .sol file", command[0])
	}
	solution, err := sol.Parse(file)
	if err == nil {
		a.x, a.y, a.claim, a.optimal = solution.X, solution.Y, solution.Claim(), solution.Optimal()
	}
	return timing, err
}

// lastBytes keeps the end of what is written to it.
type lastBytes []byte

func (b *lastBytes) Write(p []byte) (int, error) {
	const keep = 200
	*b = append(*b, p...)
	*b = (*b)[max(0, len(*b)-keep):]
	return len(p), nil
}

func (b lastBytes) lastLine() string {
	text := bytes.TrimSpace(b)
	if len(text) == 0 {
		return ""
	}
	return ": " + string(text[bytes.LastIndexByte(text, '\n')+1:])
}
