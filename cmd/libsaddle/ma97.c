/* The entry points of ma97.h. */
#include <stdio.h>

#include "_cgo_export.h"

/* Clears a report, which arrives uninitialized. Returns whether the call may go on into Go. */
static bool begin(ma97_report *report) {
  if (report) {
    *report = (ma97_report){0};
  }
  return !host_is_forked();
}

/* Reports a failure. The convention has no place for a message, so that goes to standard error. */
static void fail(ma97_report *report) {
  fprintf(stderr, "libsaddle: %s\n", host_last_error());
  if (report) {
    report->flag = MA97_FATAL;
  }
}

void ma97_default_control_d(ma97_settings *settings) {
  if (settings) {
    *settings = (ma97_settings){.allow_singular = true, .threshold = MA97_DEFAULT_THRESHOLD};
  }
}

void ma97_analyse_d(int check, int n, const int *starts, const int *rows, const double *values, void **analysis,
                    const ma97_settings *settings, ma97_report *report, int *order) {
  if (!begin(report) ||
      goMA97Analyze(n, (int *)starts, (int *)rows, (uintptr_t *)analysis, (ma97_settings *)settings) != SADDLE_OK) {
    fail(report);
  }
}

void ma97_factor_d(int kind, const int *starts, const int *rows, const double *values, void **analysis,
                   void **factors, const ma97_settings *settings, ma97_report *report, double *scale) {
  if (!begin(report) || goMA97Factorize(kind, (double *)values, (uintptr_t *)analysis, (uintptr_t *)factors,
                                        (ma97_settings *)settings, report) != SADDLE_OK) {
    fail(report);
  }
}

void ma97_solve_d(int job, int columns, double *x, int stride, void **analysis, void **factors,
                  const ma97_settings *settings, ma97_report *report) {
  if (!begin(report) || goMA97Solve(job, columns, x, stride, (uintptr_t *)analysis, report) != SADDLE_OK) {
    fail(report);
  }
}

void ma97_factor_solve_d(int kind, const int *starts, const int *rows, const double *values, int columns, double *x,
                         int stride, void **analysis, void **factors, const ma97_settings *settings,
                         ma97_report *report, double *scale) {
  ma97_factor_d(kind, starts, rows, values, analysis, factors, settings, report, scale);
  if (report && report->flag >= MA97_OK) {
    ma97_solve_d(MA97_WHOLE_SOLVE, columns, x, stride, analysis, factors, settings, report);
  }
}

static void release(void **handle) {
  if (!handle || !*handle) {
    return;
  }
  if (!host_is_forked()) {
    goMA97Free((uintptr_t)*handle);
  }
  *handle = NULL;
}

void ma97_free_akeep_d(void **analysis) { release(analysis); }

void ma97_finalise_d(void **analysis, void **factors) {
  release(analysis);
  release(factors);
}
