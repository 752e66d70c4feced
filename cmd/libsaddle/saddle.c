/* The entry points of saddle.h. A handle is a number in the guise of a pointer. */
#include "_cgo_export.h"

int saddle_analyze(saddle_ldl **f, int32_t n, int32_t nnz, const int32_t *rows, const int32_t *cols,
                   const double *values, double threshold) {
  if (!host_is_forked()) {
    return goAnalyze((uintptr_t *)f, n, nnz, (int32_t *)rows, (int32_t *)cols, (double *)values, threshold);
  }
  if (f) {
    *f = NULL;
  }
  return SADDLE_FORKED;
}

int saddle_factorize(saddle_ldl *f, const double *values) {
  return host_is_forked() ? SADDLE_FORKED : goFactorize((uintptr_t)f, (double *)values);
}

int saddle_inertia(saddle_ldl *f, int32_t *positive, int32_t *negative, int32_t *zero) {
  return host_is_forked() ? SADDLE_FORKED : goInertia((uintptr_t)f, positive, negative, zero);
}

int saddle_solve(saddle_ldl *f, double *x, const double *b) {
  return host_is_forked() ? SADDLE_FORKED : goSolve((uintptr_t)f, x, (double *)b);
}

int saddle_free(saddle_ldl *f) {
  if (!f) {
    return SADDLE_OK;
  }
  return host_is_forked() ? SADDLE_FORKED : goFree((uintptr_t)f);
}

const char *saddle_last_error(void) { return host_last_error(); }
