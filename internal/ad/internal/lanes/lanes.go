// Package lanes runs straight-line sums of products on several sets of numbers at once.
package lanes

//go:generate go run -C ../../../../simd/internal/gen ./lanes -pkg lanes -out ../../../internal/ad/internal/lanes/kernels_amd64.s -stubs ../../../internal/ad/internal/lanes/kernels_amd64.go

import (
	"slices"

	"github.com/saddle/saddle/simd"
)

// Count is the number of lanes. Their sums fit the registers of every CPU.
const Count = 8

// A Cell holds one number for each lane.
type Cell [Count]float64

// Factors are the indices of two cells.
type Factors struct{ A, B int32 }

// Code computes cells from earlier ones.
type Code struct {
	inputs   int32
	lengths  []int32   // of the sums
	products []Factors // of one sum after another
}

// NewCode returns empty code, for which so many cells are given.
func NewCode(inputs int32) Code { return Code{inputs: inputs} }

// Cells returns the number of cells, with the given ones.
func (c *Code) Cells() int32 { return c.inputs + int32(len(c.lengths)) }

// Sum adds a cell for the sum of one or more products, and returns its index.
func (c *Code) Sum(products []Factors) int32 {
	next := c.Cells()
	unknown := func(p Factors) bool { return min(p.A, p.B) < 0 || max(p.A, p.B) >= next }
	if len(products) == 0 || slices.ContainsFunc(products, unknown) {
		panic("lanes: a sum is empty, or reads a cell that has no value")
	}
	c.lengths, c.products = append(c.lengths, int32(len(products))), append(c.products, products...)
	return next
}

var vectorized = haveAssembly && simd.Default() != simd.Kernels{}

// Run computes the cells after the given ones.
func (c *Code) Run(cells []Cell) {
	sums := cells[c.inputs:c.Cells()]
	if vectorized && len(sums) > 0 {
		sumProductsAVX2(&sums[0][0], &cells[0][0], c.lengths, &c.products[0].A)
	} else {
		sumProducts(sums, cells, c.lengths, c.products)
	}
}

func sumProducts(sums, cells []Cell, lengths []int32, products []Factors) {
	for k, length := range lengths {
		var s0, s1, s2, s3, s4, s5, s6, s7 float64
		for _, p := range products[:length] {
			a, b := &cells[p.A], &cells[p.B]
			s0, s1, s2, s3 = s0+a[0]*b[0], s1+a[1]*b[1], s2+a[2]*b[2], s3+a[3]*b[3]
			s4, s5, s6, s7 = s4+a[4]*b[4], s5+a[5]*b[5], s6+a[6]*b[6], s7+a[7]*b[7]
		}
		sum := &sums[k]
		sum[0], sum[1], sum[2], sum[3], sum[4], sum[5], sum[6], sum[7] = s0, s1, s2, s3, s4, s5, s6, s7
		products = products[length:]
	}
}
