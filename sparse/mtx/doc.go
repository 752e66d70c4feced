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
//
// # Variants
//
// A Matrix Market banner may be in any case, and may name a vector, or entries that are double, unsigned-integer or
// real and hermitian. Comments run from "%" or "# " to the end of a line. [ReadVector] and [ReadDense] also take plain
// tables and CSV files, with a row on each line.
//
// A Rutherford–Boeing or Harwell–Boeing matrix must be assembled, and each of its formats one repeated field, as in
// (16I5) or (1P,4E20.12). Its right-hand sides may be full or sparse. A number whose point Fortran would move, such as
// 30 under E12.4, is refused, because other programs read it as it stands.
//
// A tar archive holds NAME/NAME.mtx or NAME/NAME.rb, and may hold right-hand sides in NAME/NAME_b.mtx. One of
// another layout must hold one matrix, and may hold one more whose name ends in _b.
//
// # Refusals and limits
//
// These are errors: complex values, NaN or Inf, an entry on both sides of a symmetric file's diagonal, more or fewer
// entries than the header says, an index out of range, and extra numbers on a line. The files of MATLAB, NumPy, HDF5, PETSc
// and Octave, and compression other than gzip, are refused by name.
//
// [Settings] limits the entries. A line may have 1 MiB. An archive may have 10,000 members, and unpack to 64 bytes for each
// entry that is allowed, plus 1 MiB.
package mtx
