// Package mtx reads and writes matrices in Matrix Market files. It also reads
// Rutherford–Boeing files, and the archives of the SuiteSparse collection.
//
// It reads the coordinate and array formats; real, integer and pattern entries;
// and general, symmetric and skew-symmetric matrices. A symmetric file may hold
// either triangle. Repeated entries are summed. The text may be gzip-compressed,
// in UTF-8 or UTF-16, with any line ends, and may have Fortran's exponents.
// A file's kind is told from its content, and nothing is unpacked to disk.
//
// A file that cannot be read gives an [*Error] with its name, line and cause.
// Time and memory follow the size of the text, whatever its header promises.
//
// Written numbers are the shortest that read back exactly.
package mtx
