package run

import "slices"

// A History holds the last five values of a sequence of positive numbers, the newest first.
type History [5]float64

// Push adds the newest value.
func (h *History) Push(v float64) {
	copy(h[1:], h[:])
	h[0] = v
}

// Max returns the largest of the last n values.
func (h *History) Max(n int) float64 { return slices.Max(h[:n]) }
