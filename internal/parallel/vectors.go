package parallel

import (
	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

const (
	// pieceLength keeps a piece of each operand in the second-level cache.
	pieceLength = 1 << 14
	// longVector is the length from which an operation outlasts the waking of a thread.
	longVector = 1 << 17
)

// Vectors offers kernels of package simd, run by a team when the vectors are
// long. The zero value is ready to use, by one goroutine at a time.
type Vectors struct {
	team Team
	job  job
}

type operation uint8

const (
	dot operation = iota
	axpby
	axpbyDot
	advance
	project
	combine
)

// A job is one call of a kernel, with its operands in the kernel's order.
type job struct {
	op         operation
	n          int
	p, q, r, s []float64
	a, b       float64
	recurrence simd.Recurrence
	tall       []float64
	stride     int
	weights    []float64
	width      int       // the number of sums that each piece yields
	sums       []float64 // piece by piece
}

func (j *job) Run(piece int) {
	lo := piece * pieceLength
	hi := min(lo+pieceLength, j.n)
	sums := j.sums[piece*j.width:][:j.width]
	switch j.op {
	case dot:
		sums[0] = simd.Dot(j.p[lo:hi], j.q[lo:hi])
	case axpby:
		simd.Axpby(j.p[lo:hi], j.a, j.q[lo:hi], j.b, j.r[lo:hi])
	case axpbyDot:
		sums[0] = simd.AxpbyDot(j.p[lo:hi], j.a, j.q[lo:hi], j.b, j.r[lo:hi])
	case advance:
		w := j.s
		if w != nil {
			w = w[lo:hi]
		}
		simd.Advance(j.p[lo:hi], j.q[lo:hi], j.r[lo:hi], w, j.recurrence)
	case project:
		simd.Project(sums, j.tall[lo:], j.stride, j.p[lo:hi])
	case combine:
		simd.Combine(j.p[lo:hi], j.tall[lo:], j.stride, j.weights, j.b, j.q[lo:hi])
	}
}

// run does the job, and returns its sums, added up in the order of the pieces.
func (v *Vectors) run(j job) []float64 {
	j.n = len(j.p)
	pieces := (j.n-1)/pieceLength + 1
	j.sums = vector.Resize(v.job.sums, pieces*j.width)
	v.job = j
	v.team.Do(&v.job, pieces)
	v.job = job{sums: j.sums} // lets go of the caller's vectors
	for k := j.width; k < len(j.sums); k++ {
		j.sums[k%j.width] += j.sums[k]
	}
	return j.sums[:j.width]
}

// Dot is [simd.Dot].
func (v *Vectors) Dot(x, y []float64) float64 {
	if len(x) < longVector {
		return simd.Dot(x, y)
	}
	return v.run(job{op: dot, p: x, q: y, width: 1})[0]
}

// Axpby is [simd.Axpby].
func (v *Vectors) Axpby(dst []float64, a float64, x []float64, b float64, y []float64) {
	if len(dst) < longVector {
		simd.Axpby(dst, a, x, b, y)
		return
	}
	v.run(job{op: axpby, p: dst, a: a, q: x, b: b, r: y})
}

// AxpbyDot is [simd.AxpbyDot].
func (v *Vectors) AxpbyDot(dst []float64, a float64, x []float64, b float64, z []float64) float64 {
	if len(dst) < longVector {
		return simd.AxpbyDot(dst, a, x, b, z)
	}
	return v.run(job{op: axpbyDot, p: dst, a: a, q: x, b: b, r: z, width: 1})[0]
}

// Advance is [simd.Advance].
func (v *Vectors) Advance(x, d, fresh, w []float64, r simd.Recurrence) {
	if len(x) < longVector {
		simd.Advance(x, d, fresh, w, r)
		return
	}
	v.run(job{op: advance, p: x, q: d, r: fresh, s: w, recurrence: r})
}

// Project is [simd.Project].
func (v *Vectors) Project(dst, a []float64, stride int, x []float64) {
	if len(x) < longVector/2 || len(dst) == 0 {
		simd.Project(dst, a, stride, x)
		return
	}
	copy(dst, v.run(job{op: project, tall: a, stride: stride, p: x, width: len(dst)}))
}

// Combine is [simd.Combine].
func (v *Vectors) Combine(dst, a []float64, stride int, c []float64, b float64, y []float64) {
	if len(dst) < longVector/2 || len(c) == 0 {
		simd.Combine(dst, a, stride, c, b, y)
		return
	}
	v.run(job{op: combine, p: dst, tall: a, stride: stride, weights: c, b: b, q: y})
}
