// Package order finds pivot orders that keep the factors of a sparse symmetric
// matrix sparse, and matchings that scale it and pair its rows for 2×2 pivots.
//
// A graph is given as the pattern of the matrix's lower triangle, whose diagonal
// is ignored. An order is a permutation perm whose k-th pivot is row perm[k].
//
// [MinimumDegree] and [MinimumFill] choose pivots greedily, in time close to the
// number of entries. [NestedDissection] takes longer, and does far better on large
// meshes. [Predict] tells what an order will cost. [Match] reads the values too.
// Every result depends on the input alone, and not on the number of threads.
package order
