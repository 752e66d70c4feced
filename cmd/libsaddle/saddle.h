/* saddle's sparse LDL' factorization of a symmetric matrix, which may be indefinite or singular.
 *
 * Each function but the last returns SADDLE_OK or one of the other codes, and keeps no pointer that it is given.
 * Separate handles work in separate threads at once. Calls on one handle take turns. */
#ifndef SADDLE_H
#define SADDLE_H

#include <stdint.h>

#ifndef SADDLE_API
#define SADDLE_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

enum {
  SADDLE_OK = 0,
  SADDLE_INVALID = 1,    /* an argument or an environment variable is wrong, or there are no factors yet */
  SADDLE_MEMORY = 2,     /* the work would pass the limit SADDLE_MAX_MEMORY */
  SADDLE_INACCURATE = 3, /* the factors overflowed, or no accurate solution was found */
  SADDLE_FORKED = 4,     /* this process was forked after the library was loaded */
  SADDLE_INTERNAL = 5    /* a defect in saddle, or an address that faults; the handle can only be freed */
};

/* The analysis of one pattern, and the factors of the last values given. */
typedef struct saddle_ldl saddle_ldl;

/* Plans the factorization of a matrix of order n, and stores a new handle in *f, or NULL after an error.
 *
 * Entry k, for k < nnz, is values[k] at (rows[k], cols[k]), counted from 0. Entries come in any order, and repeated
 * ones are summed. Give each mirrored pair on one side of the diagonal only. The values should be typical ones.
 * No entry of L will exceed 1/threshold. The threshold is at most 0.5, and 0 stands for 0.01. */
SADDLE_API int saddle_analyze(saddle_ldl **f, int32_t n, int32_t nnz, const int32_t *rows, const int32_t *cols,
                              const double *values, double threshold);

/* Factorizes the matrix with these nnz values, in the order of the analysis. A singular matrix is no error.
 * After an error there are no factors until a later call succeeds. */
SADDLE_API int saddle_factorize(saddle_ldl *f, const double *values);

/* Counts the eigenvalues of the factorized matrix by sign. A count that is not wanted may be NULL. */
SADDLE_API int saddle_inertia(saddle_ldl *f, int32_t *positive, int32_t *negative, int32_t *zero);

/* Overwrites x with a refined solution of Ax = b. Both have n entries, and they may be the same array.
 * A singular system is solved if it is consistent. With SADDLE_INACCURATE, x is the best that was found. */
SADDLE_API int saddle_solve(saddle_ldl *f, double *x, const double *b);

/* Frees a handle. NULL is allowed. */
SADDLE_API int saddle_free(saddle_ldl *f);

/* Returns the message of the calling thread's last error, in UTF-8, or "" if it has had none.
 * The text lasts until that thread's next error or its end. */
SADDLE_API const char *saddle_last_error(void);

#ifdef __cplusplus
}
#endif

#endif
