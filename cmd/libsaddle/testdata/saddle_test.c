/* Tests saddle.h as a host would use and misuse it. */
#include <pthread.h>
#include <sys/mman.h>

#include "check.h"

/* A grid this wide is worked on by several threads, and outlasts several collections. */
enum { LARGE_SIDE = 120 };

/* [2 0 1; 0 2 1; 1 1 0], out of order, with an entry above the diagonal and one in two parts. */
enum { N = 3, NNZ = 5 };
static const int32_t rows[NNZ] = {2, 0, 1, 1, 0};
static const int32_t cols[NNZ] = {0, 0, 2, 1, 0};
static const double values[NNZ] = {1, 1.5, 1, 2, 0.5};

static int has_inertia(saddle_ldl *f, int32_t positive, int32_t negative, int32_t zero) {
  int32_t p = -1, n = -1, z = -1;
  return saddle_inertia(f, &p, &n, &z) == SADDLE_OK && p == positive && n == negative && z == zero;
}

static saddle_ldl *small_factors(void) {
  saddle_ldl *f;
  CHECK(saddle_analyze(&f, N, NNZ, rows, cols, values, 0) == SADDLE_OK);
  CHECK(saddle_factorize(f, values) == SADDLE_OK);
  return f;
}

static void test_solves_and_factorizes_again(void) {
  saddle_ldl *f = small_factors();
  CHECK(has_inertia(f, 2, 1, 0));
  CHECK(saddle_inertia(f, NULL, NULL, NULL) == SADDLE_OK);
  double x[N] = {5, 7, 3};
  CHECK(saddle_solve(f, x, x) == SADDLE_OK);
  CHECK(fabs(x[0] - 1) + fabs(x[1] - 2) + fabs(x[2] - 3) < 1e-14);
  CHECK(saddle_factorize(f, (double[]){1, -1, 1, -2, -1}) == SADDLE_OK);
  CHECK(has_inertia(f, 1, 2, 0));
  CHECK(saddle_free(f) == SADDLE_OK);
}

static void test_singular_matrix(void) {
  saddle_ldl *f = small_factors();
  CHECK(saddle_factorize(f, (double[]){0, 1, 0, 2, 1}) == SADDLE_OK);
  CHECK(has_inertia(f, 2, 0, 1));
  double x[N];
  CHECK(saddle_solve(f, x, (double[]){2, 4, 0}) == SADDLE_OK && x[0] == 1 && x[1] == 2);
  REFUSED(saddle_solve(f, x, ((double[]){2, 4, 1})), SADDLE_INACCURATE, "no accurate solution");
  saddle_free(f);
}

static void test_empty_matrices(void) {
  for (int32_t n = 0; n < 3; n++) {
    saddle_ldl *f;
    CHECK(saddle_analyze(&f, n, 0, NULL, NULL, NULL, 0) == SADDLE_OK);
    CHECK(saddle_factorize(f, NULL) == SADDLE_OK && has_inertia(f, 0, 0, n));
    saddle_free(f);
  }
}

static void test_bad_patterns(void) {
  saddle_ldl *f = (saddle_ldl *)&f;
  REFUSED(saddle_analyze(&f, -1, NNZ, rows, cols, values, 0), SADDLE_INVALID, "order -1");
  CHECK(f == NULL);
  REFUSED(saddle_analyze(NULL, N, NNZ, rows, cols, values, 0), SADDLE_INVALID, "handle is NULL");
  REFUSED(saddle_analyze(&f, N, -1, rows, cols, values, 0), SADDLE_INVALID, "-1 entries");
  REFUSED(saddle_analyze(&f, N, NNZ, NULL, cols, values, 0), SADDLE_INVALID, "rows is NULL");
  REFUSED(saddle_analyze(&f, N, NNZ, rows, NULL, values, 0), SADDLE_INVALID, "cols is NULL");
  REFUSED(saddle_analyze(&f, N, NNZ, rows, cols, NULL, 0), SADDLE_INVALID, "values is NULL");
  REFUSED(saddle_analyze(&f, N - 1, NNZ, rows, cols, values, 0), SADDLE_INVALID, "entry 0 is at (2, 0)");
  REFUSED(saddle_analyze(&f, N, NNZ, rows, cols, values, 0.6), SADDLE_INVALID, "threshold 0.6");
  REFUSED(saddle_analyze(&f, N, NNZ, rows, cols, values, NAN), SADDLE_INVALID, "threshold NaN");
  REFUSED(saddle_analyze(&f, INT32_MAX, NNZ, rows, cols, values, 0), SADDLE_MEMORY, "SADDLE_MAX_MEMORY");
  const int32_t up[] = {0, 1}, down[] = {1, 0};
  REFUSED(saddle_analyze(&f, N, 2, up, down, values, 0), SADDLE_INVALID, "one triangle");
}

static void test_a_failed_factorization_leaves_no_factors(void) {
  const double not_finite[NNZ] = {1, NAN, 1, 2, 0.5};
  double x[N] = {5, 7, 3};
  saddle_ldl *f;
  CHECK(saddle_analyze(&f, N, NNZ, rows, cols, values, 0) == SADDLE_OK);
  REFUSED(saddle_solve(f, x, x), SADDLE_INVALID, "no factorization");
  const double *bad[] = {not_finite, NULL};
  const char *words[] = {"not finite", "values is NULL"};
  for (int k = 0; k < 2; k++) {
    CHECK(saddle_factorize(f, values) == SADDLE_OK && has_inertia(f, 2, 1, 0));
    REFUSED(saddle_factorize(f, bad[k]), SADDLE_INVALID, words[k]);
    REFUSED(saddle_inertia(f, NULL, NULL, NULL), SADDLE_INVALID, "no factorization");
    REFUSED(saddle_solve(f, x, x), SADDLE_INVALID, "no factorization");
  }
  saddle_free(f);
}

static void test_bad_vectors_and_handles(void) {
  saddle_ldl *f = small_factors();
  double x[N] = {5, INFINITY, 3};
  REFUSED(saddle_solve(f, x, x), SADDLE_INVALID, "not finite");
  REFUSED(saddle_solve(f, NULL, x), SADDLE_INVALID, "x is NULL");
  REFUSED(saddle_solve(f, x, NULL), SADDLE_INVALID, "b is NULL");
  CHECK(saddle_free(f) == SADDLE_OK);
  saddle_ldl *later = small_factors();
  REFUSED(saddle_free(f), SADDLE_INVALID, "freed");
  REFUSED(saddle_factorize(f, values), SADDLE_INVALID, "freed");
  REFUSED(saddle_factorize(NULL, values), SADDLE_INVALID, "NULL");
  CHECK(saddle_free(NULL) == SADDLE_OK);
  CHECK(saddle_free(later) == SADDLE_OK);
}

/* An array that cannot be read makes Go panic. */
static void test_a_panic_spoils_only_its_handle(void) {
  saddle_ldl *spoilt = small_factors(), *other = small_factors();
  double *unreadable = mmap(NULL, sizeof values, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  REFUSED(saddle_factorize(spoilt, unreadable), SADDLE_INTERNAL, "fault at address");
  REFUSED(saddle_factorize(spoilt, values), SADDLE_INTERNAL, "earlier call");
  CHECK(saddle_free(spoilt) == SADDLE_OK);
  CHECK(has_inertia(other, 2, 1, 0));
  saddle_free(other);
  munmap(unreadable, sizeof values);
}

/* Returns the solution of the large system, for the caller to free. */
static void *solve_large(void *unused) {
  (void)unused;
  triplets a = control_matrix(LARGE_SIDE);
  double *x = calloc(a.n, sizeof *x);
  pose(x, &a, 0);
  saddle_ldl *f;
  CHECK(saddle_analyze(&f, a.n, a.nnz, a.rows, a.cols, a.values, 0) == SADDLE_OK);
  CHECK(saddle_factorize(f, a.values) == SADDLE_OK && has_inertia(f, a.n / 2, a.n / 2, 0));
  CHECK(saddle_solve(f, x, x) == SADDLE_OK && is_solution(x, a.n, 0));
  CHECK(saddle_free(f) == SADDLE_OK);
  free_matrix(&a);
  return x;
}

static void *solve_large_and_fail(void *unused) {
  void *x = solve_large(unused);
  CHECK(strcmp(saddle_last_error(), "") == 0);
  REFUSED(saddle_factorize(NULL, values), SADDLE_INVALID, "handle");
  return x;
}

static void test_threads_have_the_same_bits_and_their_own_errors(void) {
  enum { THREADS = 4 };
  setenv("OMP_NUM_THREADS", "1", 1);
  double *alone = solve_large(NULL);
  unsetenv("OMP_NUM_THREADS");
  saddle_ldl *f;
  REFUSED(saddle_analyze(&f, -7, 0, NULL, NULL, NULL, 0), SADDLE_INVALID, "order -7");
  pthread_t threads[THREADS];
  for (int t = 0; t < THREADS; t++) CHECK(pthread_create(&threads[t], NULL, solve_large_and_fail, NULL) == 0);
  for (int t = 0; t < THREADS; t++) {
    void *x;
    pthread_join(threads[t], &x);
    CHECK(memcmp(x, alone, 2 * LARGE_SIDE * LARGE_SIDE * sizeof *alone) == 0);
    free(x);
  }
  CHECK(strstr(saddle_last_error(), "order -7") != NULL);
  free(alone);
}

static void test_the_environment_is_read_at_each_analysis(void) {
  saddle_ldl *f;
  setenv("SADDLE_NUM_THREADS", "many", 1);
  REFUSED(saddle_analyze(&f, N, NNZ, rows, cols, values, 0), SADDLE_INVALID, "SADDLE_NUM_THREADS is \"many\"");
  unsetenv("SADDLE_NUM_THREADS");
  triplets a = control_matrix(LARGE_SIDE);
  setenv("SADDLE_MAX_MEMORY", "6", 1); /* enough for the matrix, and not for its factors */
  REFUSED(saddle_analyze(&f, a.n, a.nnz, a.rows, a.cols, a.values, 0), SADDLE_MEMORY, "the factors need");
  unsetenv("SADDLE_MAX_MEMORY");
  free_matrix(&a);
}

static long resident_bytes(void) {
  long pages = 0;
  FILE *status = fopen("/proc/self/statm", "r");
  CHECK(status && fscanf(status, "%*d %ld", &pages) == 1);
  fclose(status);
  return pages * sysconf(_SC_PAGESIZE);
}

static void test_freed_memory_is_returned(void) {
  enum { HANDLES = 12 };
  triplets a = control_matrix(LARGE_SIDE);
  saddle_ldl *f[HANDLES];
  long before = resident_bytes();
  for (int k = 0; k < HANDLES; k++) {
    CHECK(saddle_analyze(&f[k], a.n, a.nnz, a.rows, a.cols, a.values, 0) == SADDLE_OK);
    CHECK(saddle_factorize(f[k], a.values) == SADDLE_OK);
  }
  long held = resident_bytes() - before;
  for (int k = 0; k < HANDLES; k++) saddle_free(f[k]);
  CHECK(resident_bytes() - before < held / 4);
  free_matrix(&a);
}

static void expect_refusals(void *inherited) {
  double x[N] = {5, 7, 3};
  saddle_ldl *f = inherited;
  REFUSED(saddle_analyze(&f, N, NNZ, rows, cols, values, 0), SADDLE_FORKED, "forked");
  CHECK(f == NULL);
  REFUSED(saddle_factorize(inherited, values), SADDLE_FORKED, "forked");
  REFUSED(saddle_inertia(inherited, NULL, NULL, NULL), SADDLE_FORKED, "forked");
  REFUSED(saddle_solve(inherited, x, x), SADDLE_FORKED, "forked");
  REFUSED(saddle_free(inherited), SADDLE_FORKED, "forked");
}

static void test_a_forked_child_is_refused(void) {
  saddle_ldl *f = small_factors();
  in_child(expect_refusals, f);
  CHECK(has_inertia(f, 2, 1, 0));
  saddle_free(f);
}

int main(void) {
  CHECK(strcmp(saddle_last_error(), "") == 0);
  test_solves_and_factorizes_again();
  test_singular_matrix();
  test_empty_matrices();
  test_bad_patterns();
  test_a_failed_factorization_leaves_no_factors();
  test_bad_vectors_and_handles();
  test_a_panic_spoils_only_its_handle();
  test_freed_memory_is_returned();
  test_threads_have_the_same_bits_and_their_own_errors();
  test_the_environment_is_read_at_each_analysis();
  test_a_forked_child_is_refused();
  return failures != 0;
}
