/* Tests ma97.h with the sequences of calls that Ipopt makes. Each expected failure prints to standard error. */
#include "ma97.h"

#include "check.h"

/* A caller is what Ipopt keeps for one linear solver, here with a matrix. */
typedef struct {
  triplets a;
  int *starts, *rows;
  void *analysis, *factors;
  ma97_settings settings;
  ma97_report report;
} caller;

static caller new_caller(int base) {
  enum { SIDE = 20 };
  caller c = {.a = control_matrix(SIDE)};
  c.starts = calloc(c.a.n + 1, sizeof *c.starts);
  c.rows = calloc(c.a.nnz, sizeof *c.rows);
  c.starts[0] = base;
  for (int k = 0; k < c.a.nnz; k++) {
    c.starts[c.a.cols[k] + 1]++;
    c.rows[k] = c.a.rows[k] + base;
  }
  for (int j = 0; j < c.a.n; j++) c.starts[j + 1] += c.starts[j];
  ma97_default_control_d(&c.settings);
  c.settings.one_based = base;
  c.settings.allow_singular = false;
  return c;
}

static void finish(caller *c) {
  ma97_finalise_d(&c->analysis, &c->factors);
  CHECK(c->analysis == NULL && c->factors == NULL);
  free_matrix(&c->a);
  free(c->starts);
  free(c->rows);
}

/* Returns the caller's report as Ipopt passes it: full of rubbish. */
static ma97_report *unset_report(caller *c) { return memset(&c->report, 0x55, sizeof c->report); }

static int analyse(caller *c, void **analysis) {
  ma97_analyse_d(0, c->a.n, c->starts, c->rows, NULL, analysis, &c->settings, unset_report(c), NULL);
  return c->report.flag;
}

static int factor(caller *c) {
  ma97_factor_d(MA97_REAL_INDEFINITE, c->starts, c->rows, c->a.values, &c->analysis, &c->factors, &c->settings,
                unset_report(c), NULL);
  return c->report.flag;
}

/* Reports whether the factors behind a handle solve two systems, and leave the gap between those alone. */
static bool solves(caller *c, void *handle) {
  int n = c->a.n, stride = n + 1;
  double *x = calloc(2 * stride, sizeof *x);
  pose(x, &c->a, 0);
  x[n] = 42;
  pose(x + stride, &c->a, 1);
  ma97_solve_d(MA97_WHOLE_SOLVE, 2, x, stride, &handle, &handle, &c->settings, unset_report(c));
  bool right = c->report.flag == MA97_OK && is_solution(x, n, 0) && x[n] == 42 && is_solution(x + stride, n, 1);
  free(x);
  return right;
}

/* A handle is live if it can still be factorized. */
static bool is_live(const caller *c, void *handle) {
  caller copy = *c;
  copy.analysis = copy.factors = handle;
  return factor(&copy) == MA97_OK;
}

static void test_solves_from_either_base_at_any_threshold(void) {
  const double thresholds[] = {MA97_DEFAULT_THRESHOLD, 0, 1e-4, 0.5};
  for (int base = 0; base <= 1; base++) {
    caller c = new_caller(base);
    CHECK(analyse(&c, &c.analysis) == MA97_OK);
    for (size_t k = 0; k < sizeof thresholds / sizeof *thresholds; k++) {
      c.settings.threshold = thresholds[k];
      CHECK(factor(&c) == MA97_OK);
      CHECK(c.report.negative == c.a.n / 2 && c.report.rank == c.a.n && c.report.delays == 0);
      CHECK(solves(&c, c.analysis) && c.report.negative == c.a.n / 2);
    }
    c.settings.threshold = 0.6;
    REFUSED(factor(&c), MA97_FATAL, "threshold 0.6");
    finish(&c);
  }
}

static void test_factor_solve(void) {
  caller c = new_caller(1);
  double *x = calloc(c.a.n, sizeof *x);
  pose(x, &c.a, 0);
  analyse(&c, &c.analysis);
  ma97_factor_solve_d(MA97_REAL_INDEFINITE, c.starts, c.rows, c.a.values, 1, x, c.a.n, &c.analysis, &c.factors,
                      &c.settings, unset_report(&c), NULL);
  CHECK(c.report.flag == MA97_OK && c.report.negative == c.a.n / 2 && is_solution(x, c.a.n, 0));
  free(x);
  finish(&c);
}

static void test_singular_matrix(void) {
  caller c = new_caller(1);
  analyse(&c, &c.analysis);
  for (int k = 0; k < c.a.nnz; k++) {
    if (c.a.rows[k] == c.a.n - 1) c.a.values[k] = 0;
  }
  CHECK(factor(&c) == MA97_SINGULAR && c.report.rank == c.a.n - 1);
  c.settings.allow_singular = true;
  CHECK(factor(&c) == MA97_SINGULAR_WARNING);
  finish(&c);
}

/* Under ma97_order=best, Ipopt analyzes into uninitialized places, which may hold another solver's handle. */
static void test_an_analysis_leaves_the_old_content_of_its_place_alone(void) {
  caller c = new_caller(1);
  analyse(&c, &c.analysis);
  void *place = c.analysis;
  CHECK(analyse(&c, &place) == MA97_OK && place != c.analysis);
  void *second = place;
  ma97_free_akeep_d(&place);
  CHECK(place == NULL && !is_live(&c, second) && is_live(&c, c.analysis));
  finish(&c);
}

static void test_no_handle_outlives_its_caller(void) {
  caller c = new_caller(1);
  void *handles[3];
  for (int k = 0; k < 3; k++) {
    analyse(&c, &c.analysis);
    handles[k] = c.analysis;
    if (k < 2) CHECK(factor(&c) == MA97_OK);
  }
  CHECK(!is_live(&c, handles[0]) && is_live(&c, handles[1]) && is_live(&c, handles[2]));
  ma97_finalise_d(&c.analysis, &c.factors);
  CHECK(!is_live(&c, handles[1]) && !is_live(&c, handles[2]));
  finish(&c);
}

static void test_bad_calls(void) {
  caller c = new_caller(1);
  REFUSED(factor(&c), MA97_FATAL, "ma97_order=matched-amd");
  c.rows[0] = c.a.n + 1;
  REFUSED(analyse(&c, &c.analysis), MA97_FATAL, "outside a matrix");
  c.rows[0] = 1;
  c.starts[1] += c.a.nnz;
  REFUSED(analyse(&c, &c.analysis), MA97_FATAL, "ends before it starts");
  c.starts[1] -= c.a.nnz;
  CHECK(c.analysis == NULL && analyse(&c, &c.analysis) == MA97_OK);
  REFUSED(solves(&c, c.analysis), false, "no factorization");
  CHECK(factor(&c) == MA97_OK);
  ma97_solve_d(MA97_WHOLE_SOLVE, 1, c.a.values, c.a.n - 1, &c.analysis, &c.factors, &c.settings, &c.report);
  REFUSED(c.report.flag, MA97_FATAL, "do not suit");
  c.a.values[0] = NAN;
  REFUSED(factor(&c), MA97_FATAL, "not finite");
  ma97_finalise_d(NULL, NULL);
  finish(&c);
}

static void expect_refusals(void *inherited) {
  caller *c = inherited;
  void *place = NULL;
  REFUSED(analyse(c, &place), MA97_FATAL, "forked");
  REFUSED(factor(c), MA97_FATAL, "forked");
  CHECK(!solves(c, c->analysis) && c->report.flag == MA97_FATAL);
  finish(c);
}

static void test_a_forked_child_is_refused(void) {
  caller c = new_caller(1);
  CHECK(analyse(&c, &c.analysis) == MA97_OK && factor(&c) == MA97_OK);
  in_child(expect_refusals, &c);
  CHECK(solves(&c, c.analysis));
  finish(&c);
}

int main(void) {
  test_solves_from_either_base_at_any_threshold();
  test_factor_solve();
  test_singular_matrix();
  test_an_analysis_leaves_the_old_content_of_its_place_alone();
  test_no_handle_outlives_its_caller();
  test_bad_calls();
  test_a_forked_child_is_refused();
  return failures != 0;
}
