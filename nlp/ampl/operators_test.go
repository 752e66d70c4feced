package ampl_test

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// Each operator must give ASL's value at ties, zeros, and the edges of its domain, whether its
// operands are variables or numbers. Only a function that is computed in several steps may differ,
// by rounding.
func TestOperatorsAgreeWithASL(t *testing.T) {
	table, err := os.ReadFile("testdata/asl.txt")
	if err != nil {
		t.Fatal(err)
	}
	inSteps := regexp.MustCompile(`^o(5|3[78]|4\d|5[0-3]|64) `)
	var points []map[int]float64
	for line := range strings.Lines(string(table)) {
		words, list, _ := strings.Cut(line, ":")
		if line[0] == '#' {
			continue
		}
		values := map[int]float64{}
		for k, field := range strings.Fields(list) {
			if field == "-" {
				continue
			}
			values[k], err = strconv.ParseFloat(field, 64)
			if err != nil {
				t.Fatal(err)
			}
		}
		if len(points) < 2 {
			points = append(points, values)
			continue
		}
		tolerance := 0.0
		if inSteps.MatchString(words) {
			tolerance = 1e-14
		}
		for k, want := range values {
			x := []float64{points[0][k], points[1][k]}
			first, second := strings.NewReplacer("v0", fmt.Sprint("n", x[0])), strings.NewReplacer("v1", fmt.Sprint("n", x[1]))
			for _, words := range []string{words, first.Replace(words), second.Replace(words), first.Replace(second.Replace(words))} {
				got := read(t, withObjective(words), nil).Problem().Objective(x)
				if undefined := got-got != 0; undefined != math.IsNaN(want) || math.Abs(got-want) > tolerance*math.Abs(want) {
					t.Errorf("%s at %v is %v, want %v", words, x, got, want)
				}
			}
		}
	}
}
