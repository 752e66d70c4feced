package nlp_test

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/ampl"
)

// publicData holds the public test models, beside the checkout. The tests here skip without it.
const publicData = "../../shared/data"

func publicLines(t *testing.T, name string) []string {
	text, err := os.ReadFile(filepath.Join(publicData, name))
	if os.IsNotExist(err) {
		t.Skip("the public test data is absent")
	}
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(text)), "\n")
}

// publicModel returns the named model, or nil if its file is larger than limit.
func publicModel(t *testing.T, name string, limit int64) *nlp.Problem {
	path := filepath.Join(publicData, "nl", name+".nl.gz")
	if info, err := os.Stat(path); err == nil && info.Size() > limit {
		return nil
	}
	m, err := ampl.ReadFile(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return m.Problem()
}

// TestScoreboardSlices runs the models of each set whose files are small. It judges outcomes, never times.
func TestScoreboardSlices(t *testing.T) {
	if testing.Short() {
		t.Skip("short")
	}
	for _, board := range []struct {
		set      string
		settings nlp.Settings
		share    float64 // that must be solved
	}{
		{"small", nlp.Settings{}, 0.96},
		{"small", nlp.Settings{Method: nlp.Barrier}, 0.95},
		{"small", nlp.Settings{Hessian: nlp.LBFGS}, 0.9},
		{"small", nlp.Settings{Method: nlp.NPSQP}, 0.93},
		{"small", nlp.Settings{Method: nlp.Trust}, 0.93},
		{"npsol", nlp.Settings{Method: nlp.NPSQP}, 1},
		{"pyomo", nlp.Settings{}, 0.96},
		{"degenerate", nlp.Settings{}, 0.93},
		{"degenerate", nlp.Settings{Method: nlp.RegSQP}, 0.9},
		{"degenerate", nlp.Settings{Method: nlp.PDAL}, 0.9},
		{"equality", nlp.Settings{Method: nlp.RegSQP}, 0.93},
		{"equality", nlp.Settings{Method: nlp.RegSQP, Hessian: nlp.LBFGS}, 0.9},
		{"equality", nlp.Settings{Method: nlp.RegSQP, Hessian: nlp.LBFGS, KKT: kkt.NewLSMR(nil)}, 0.86},
		{"equality", nlp.Settings{Method: nlp.RegSQP, KKT: kkt.NewMINRES(nil)}, 0.82},
		{"equality", nlp.Settings{Method: nlp.PDAL}, 0.93},
		{"equality", nlp.Settings{Method: nlp.PDALLinear}, 0.9},
		{"equality", nlp.Settings{Method: nlp.Penalty}, 0.9},
	} {
		t.Run(board.set+"/"+board.settings.Method.String()+"/"+board.settings.Hessian.String(), func(t *testing.T) {
			t.Parallel()
			board.settings.MaxIterations = 2000
			var ran int
			var unsolved []string
			for _, name := range publicLines(t, "sets/"+board.set+".txt") {
				p := publicModel(t, name, 3000)
				if p == nil {
					continue
				}
				ran++
				res, err := nlp.Solve(context.Background(), p, &board.settings)
				if err != nil {
					t.Fatalf("%s: %v", name, err)
				}
				if res.Status != nlp.Optimal {
					unsolved = append(unsolved, name)
				} else if primal, dual := firstOrderErrors(p, res); !(max(primal, dual) <= 1e-6) {
					t.Errorf("%s is called optimal with the errors %g and %g", name, primal, dual)
				}
			}
			if solved := ran - len(unsolved); float64(solved) < board.share*float64(ran) {
				t.Errorf("%d of %d solved, and not %v", solved, ran, unsolved)
			}
		})
	}
}

func TestPublicEdgeModels(t *testing.T) {
	statuses := map[string]nlp.Status{"solved": nlp.Optimal, "infeasible": nlp.Infeasible, "unbounded": nlp.Unbounded}
	for _, line := range publicLines(t, "reference/edge-expected.tsv")[1:] {
		fields := strings.Fields(line)
		t.Run(fields[0], func(t *testing.T) {
			res := solveTo(t, statuses[fields[1]], publicModel(t, fields[0], 1e6), nil)
			if res.Status == nlp.Optimal {
				want, _ := strconv.ParseFloat(fields[2], 64)
				wantNear(t, "the objective", res.Objective, want, 1e-6)
			}
		})
	}
}
