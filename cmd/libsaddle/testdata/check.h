/* What the test programs share: checks that count their failures, and a saddle-point matrix of any size. */
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "saddle.h"

static atomic_int failures;

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)

/* Checks the code of a call, and that its message has these words. */
#define REFUSED(call, code, words) CHECK((call) == (code) && strstr(saddle_last_error(), words))

static inline void check(int holds, const char *text, const char *file, int line) {
  if (!holds) {
    printf("%s:%d: failed: %s\n  the last error: %s\n", file, line, text, saddle_last_error());
    failures++;
  }
}

/* Runs the checks of work in a forked child, which fails if it hangs. */
static inline void in_child(void (*work)(void *), void *argument) {
  enum { PATIENCE_SECONDS = 120 };
  fflush(stdout);
  pid_t child = fork();
  if (child == 0) {
    alarm(PATIENCE_SECONDS);
    failures = 0;
    work(argument);
    exit(failures != 0);
  }
  int status = -1;
  CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

typedef struct {
  int32_t n, nnz;
  int32_t *rows, *cols;
  double *values;
} triplets;

static inline void add(triplets *a, int32_t row, int32_t col, double value) {
  a->rows[a->nnz] = row;
  a->cols[a->nnz] = col;
  a->values[a->nnz] = value;
  a->nnz++;
}

/* Returns the lower triangle of [I K; K 0] by columns, for the Laplacian K of a square grid.
 * K is regular, so half of the eigenvalues are negative. */
static inline triplets control_matrix(int32_t side) {
  enum { MOST_PER_POINT = 6 };
  int32_t points = side * side;
  size_t room = (size_t)MOST_PER_POINT * points;
  triplets a = {2 * points, 0, calloc(room, sizeof(int32_t)), calloc(room, sizeof(int32_t)), calloc(room, sizeof(double))};
  for (int32_t p = 0; p < points; p++) {
    add(&a, p, p, 1);
    add(&a, points + p, p, 4);
    if (p % side > 0) add(&a, points + p - 1, p, -1);
    if (p % side < side - 1) add(&a, points + p + 1, p, -1);
    if (p >= side) add(&a, points + p - side, p, -1);
    if (p < points - side) add(&a, points + p + side, p, -1);
  }
  return a;
}

static inline void free_matrix(triplets *a) {
  free(a->rows);
  free(a->cols);
  free(a->values);
}

/* Sets b to the right-hand side whose solution has the entries sin(i + phase). */
static inline void pose(double *b, const triplets *a, double phase) {
  memset(b, 0, a->n * sizeof *b);
  for (int32_t k = 0; k < a->nnz; k++) {
    int32_t i = a->rows[k], j = a->cols[k];
    b[i] += a->values[k] * sin(j + phase);
    if (i != j) b[j] += a->values[k] * sin(i + phase);
  }
}

/* Reports whether x is that solution. The tests' matrices have condition numbers below 1e8. */
static inline int is_solution(const double *x, int32_t n, double phase) {
  const double tolerance = 1e-7;
  for (int32_t i = 0; i < n; i++) {
    if (!(fabs(x[i] - sin(i + phase)) <= tolerance)) return 0;
  }
  return 1;
}
