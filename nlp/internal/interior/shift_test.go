package interior

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/sparse"
)

func TestWeightsFollowTheLackOfDominance(t *testing.T) {
	entries := sparse.NewBuilder(5, 5)
	entries.Add(0, 0, -16) // concave
	entries.Add(2, 1, 4)   // bilinear, and the barrier of the second covers three quarters of that
	entries.Add(3, 3, 2)   // convex; the last variable is linear
	h, err := entries.Symmetric()
	if err != nil {
		t.Fatal(err)
	}
	weights := make([]float64, 5)
	weigh(weights, h, []float64{0, 0, 3, 0, 0})
	if !floats.Equal(weights, []float64{1, 0.5, 0.25, leastWeight, leastWeight}) {
		t.Errorf("the weights are %v", weights)
	}
	weigh(weights, h, []float64{16, 4, 4, 0, 0})
	if floats.Min(weights) != 1 {
		t.Errorf("with nothing lacking, the weights are %v", weights)
	}
}
