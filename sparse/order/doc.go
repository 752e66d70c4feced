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
//
// Rows with more than max(16, 10√n) entries are set aside and ordered last. A matrix may have 2²⁹ rows and as many entries.
//
// Dissection first removes trees and chains. It knows a regular lattice by its corners, in any numbering and with several
// unknowns at a point, and cuts it along level sets of the distances from those. Any other graph gets a multilevel
// search and a breadth-first one for a separator, and its parts go on with the search that won.
package order
