// Package sparse holds validated sparse matrices.
//
// A [Pattern] says where the entries are, and never changes. A [CSR] or a
// [Symmetric] matrix pairs a pattern with values that may be rewritten, which is
// how an optimizer refills one matrix at every iteration and a factorization
// knows that its analysis still holds. A [Builder] makes either from triplets.
//
// Both matrix types satisfy gonum's mat.Matrix and krylov's operator interfaces.
// A product overwrites its destination. If that overlaps the source, it first copies the source.
//
// [Product], [Sum], [Gram] and [Blocks] make matrices from others. The pattern of a
// result never depends on the values, and the first three can refill theirs.
//
// Indices are stored in 32 bits, so dimensions and entry counts are limited to
// [MaxSize].
//
// A large matrix whose rows are mostly shifts of each other, as grids and time horizons give, is multiplied
// by diagonals, with vector instructions and no indices.
package sparse
