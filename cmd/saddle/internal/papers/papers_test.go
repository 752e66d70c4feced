package papers

import "testing"

func TestTablesAgreeWithThePapersTotals(t *testing.T) {
	want := map[string][2]int{"regsqp": {110, 103}, "regsqp-free": {110, 67}, "regsqp-2016": {16, 16}, "pdal": {110, 0}, "npsqp": {34, 34}}
	for _, c := range All() {
		var got [2]int
		var sum Counts
		for _, model := range c.Models() {
			got[0]++
			if model.Counts != nil {
				got[1]++
				sum[0], sum[1] = sum[0]+model.Counts[0], sum[1]+model.Counts[1]
			}
		}
		if got != want[c.Name] || c.Name == "npsqp" && sum != (Counts{472, 723}) {
			t.Errorf("%s lists and solves %v models, want %v; the sums are %v", c.Name, got, want[c.Name], sum)
		}
	}
}
