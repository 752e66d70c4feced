package chart

import (
	"slices"
	"strings"
	"testing"
)

func TestLegendShowsWhatTellsNamesApart(t *testing.T) {
	const common = "regsqp kkt=lsmr hessian=lbfgs "
	long := strings.Repeat("é", lineLength)
	for _, c := range []struct{ given, want []string }{
		{[]string{"ldl threads=1", "minres threads=1"}, []string{"ldl threads=1", "minres threads=1"}},
		{[]string{common + "preconditioner=jacobi", common + "preconditioner=schur"}, []string{"regsqp preconditioner=jacobi", "regsqp preconditioner=schur"}},
		{[]string{"auto", common + "memory=20"}, []string{"auto", "regsqp kkt=lsmr hessian=lbfgs\nmemory=20"}},
		{[]string{long + "1"}, []string{long + "\n1"}},
	} {
		var series []Series
		for _, name := range c.given {
			series = append(series, Series{Name: name})
		}
		if got, _ := legendNames(series); !slices.Equal(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
