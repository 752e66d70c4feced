/* The calling convention by which Ipopt 3.14 loads the linear solver that it calls ma97, for doubles and 32-bit
 * indices. Only the symbols and the layouts are shared with HSL's solver. Programs should use saddle.h. */
#ifndef SADDLE_MA97_H
#define SADDLE_MA97_H

#include "host.h"

/* The caller's settings. saddle reads three, and the others only keep their room. */
typedef struct {
  int one_based;      /* indices count from 1, and not from 0 */
  int allow_singular; /* a singular matrix gets a warning, and not an error */
  int unused1;
  double unused2;
  int unused3[3];
  double unused4;
  double threshold;
  int unused5[3];
  long unused6;
  int unused7;
  long unused8;
  int unused9;
  double unused10;
  int unused11[5];
  double unused12[10];
} ma97_settings;

/* What a call tells its caller. The unused fields are set to zero. */
typedef struct {
  int flag;
  int unused1[3];
  int rank;
  int unused2[3];
  int largest_front;
  int delays; /* always zero, because Ipopt would answer delays by asking for a scaling, which saddle chooses itself */
  long factor_entries;
  long flops;
  int negative;
  int fronts;
  int unused3[8];
  double unused4[10];
} ma97_report;

/* The values of the flag. Ipopt regularizes a singular matrix, and gives up at any other negative flag. */
enum { MA97_OK = 0, MA97_SINGULAR_WARNING = 7, MA97_SINGULAR = -7, MA97_FATAL = -1 };

/* The only kind of matrix and the only kind of solve that Ipopt asks for. */
enum { MA97_REAL_INDEFINITE = 4, MA97_WHOLE_SOLVE = 0 };

/* Ipopt's own first pivot threshold. */
#define MA97_DEFAULT_THRESHOLD 1e-8

SADDLE_API void ma97_default_control_d(ma97_settings *settings);

/* Keeps the pattern of a lower triangle by columns, and stores a new handle in *analysis without reading that. */
SADDLE_API void ma97_analyse_d(int check, int n, const int *starts, const int *rows, const double *values,
                               void **analysis, const ma97_settings *settings, ma97_report *report, int *order);

/* Factorizes, and copies the handle to *factors. That starts as NULL, and any other handle in it is freed. */
SADDLE_API void ma97_factor_d(int kind, const int *starts, const int *rows, const double *values, void **analysis,
                              void **factors, const ma97_settings *settings, ma97_report *report, double *scale);

/* Solves in place and without refinement, for columns that are stride apart. */
SADDLE_API void ma97_solve_d(int job, int columns, double *x, int stride, void **analysis, void **factors,
                             const ma97_settings *settings, ma97_report *report);

SADDLE_API void ma97_factor_solve_d(int kind, const int *starts, const int *rows, const double *values, int columns,
                                    double *x, int stride, void **analysis, void **factors,
                                    const ma97_settings *settings, ma97_report *report, double *scale);

SADDLE_API void ma97_free_akeep_d(void **analysis);

SADDLE_API void ma97_finalise_d(void **analysis, void **factors);

#endif
