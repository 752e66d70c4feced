package kkttest

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/saddle/saddle/kkt"
)

// faulty is the LDL back end with one mistake.
type faulty struct {
	*kkt.LDL
	fault string
}

func (f faulty) Prepare(ctx context.Context, sys *kkt.System) error {
	changed := *sys
	switch f.fault {
	case "ignores SigmaY":
		changed.SigmaY = nil
	case "ignores C":
		changed.C = nil
	case "ignores the context":
		ctx = context.Background()
	case "declines everything":
		return kkt.ErrUnsupported
	}
	return f.LDL.Prepare(ctx, &changed)
}

func (f faulty) Solve(ctx context.Context, u, v, a, b []float64, acc kkt.Accuracy) (kkt.Stats, error) {
	if f.fault == "ignores the context" {
		ctx = context.Background()
	}
	stats, err := f.LDL.Solve(ctx, u, v, a, b, acc)
	if f.fault == "overwrites a" {
		clear(a)
	}
	return stats, err
}

func (f faulty) Inertia() kkt.Inertia {
	inertia := f.LDL.Inertia()
	if f.fault == "swaps the inertia" {
		inertia.Positive, inertia.Negative = inertia.Negative, inertia.Positive
	}
	if f.fault == "misses a zero" {
		inertia.Negative, inertia.Zero = inertia.Negative+inertia.Zero, 0
	}
	return inertia
}

// A failure cannot be caught inside a test, so each fault runs in a process of its own.
func TestRunCatchesFaults(t *testing.T) {
	const variable = "KKTTEST_FAULT"
	if fault := os.Getenv(variable); fault != "" {
		Run(t, func() kkt.Solver { return faulty{kkt.NewLDL(nil), fault} })
		return
	}
	for fault, complaint := range map[string]string{
		"ignores SigmaY":      "the residual is",
		"ignores C":           "lower_block",
		"ignores the context": "cancelled context",
		"declines everything": "declined every kind",
		"overwrites a":        "changed the right-hand side",
		"misses a zero":       "zero_eigenvalues",
		"swaps the inertia":   "the inertia is given as",
	} {
		child := exec.Command(os.Args[0], "-test.run=^TestRunCatchesFaults$", "-test.failfast")
		child.Env = append(os.Environ(), variable+"="+fault)
		out, err := child.CombinedOutput()
		if child.ProcessState == nil {
			t.Skip("cannot start a process:", err)
		}
		if err == nil || !strings.Contains(string(out), complaint) {
			t.Errorf("a back end that %s gave %v:\n%s", fault, err, out)
		}
	}
}
