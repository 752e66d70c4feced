/* Solves a nonconvex model with Ipopt, on the library that the argument names and on MUMPS, and compares the two.
 *
 *   minimize the sum of (x[i]^2 - 1)^2 / 4 + x[i] * x[i+1] / 10,   subject to x[2k] + 2 x[2k+1] = sin k,  -3 <= x <= 3.
 *
 * The Hessian is indefinite at the start, so Ipopt takes the same steps only if it is told the same inertias. */
#include <IpStdCInterface.h>

#include "check.h"

enum { ROWS = 1000, VARIABLES = 2 * ROWS };
static const double coupling = 0.1, bound = 3;

static bool objective(int n, double *x, bool fresh, double *f, void *data) {
  *f = 0;
  for (int i = 0; i < n; i++) *f += pow(x[i] * x[i] - 1, 2) / 4;
  for (int i = 1; i < n; i++) *f += coupling * x[i - 1] * x[i];
  return true;
}

static bool gradient(int n, double *x, bool fresh, double *g, void *data) {
  for (int i = 0; i < n; i++) g[i] = x[i] * (x[i] * x[i] - 1);
  for (int i = 1; i < n; i++) {
    g[i - 1] += coupling * x[i];
    g[i] += coupling * x[i - 1];
  }
  return true;
}

static bool constraints(int n, double *x, bool fresh, int m, double *c, void *data) {
  for (int k = 0; k < m; k++) c[k] = x[2 * k] + 2 * x[2 * k + 1] - sin(k);
  return true;
}

static bool jacobian(int n, double *x, bool fresh, int m, int nnz, int *rows, int *cols, double *values, void *data) {
  for (int i = 0; i < n; i++) {
    if (values) {
      values[i] = 1 + i % 2;
    } else {
      rows[i] = i / 2;
      cols[i] = i;
    }
  }
  return true;
}

/* The even entries are the diagonal, and the odd ones lie below it. */
static bool hessian(int n, double *x, bool fresh, double weight, int m, double *y, bool fresh_y, int nnz, int *rows,
                    int *cols, double *values, void *data) {
  for (int k = 0; k < nnz; k++) {
    int i = k / 2;
    if (values) {
      values[k] = weight * (k % 2 ? coupling : 3 * x[i] * x[i] - 1);
    } else {
      rows[k] = i + k % 2;
      cols[k] = i;
    }
  }
  return true;
}

typedef struct {
  enum ApplicationReturnStatus status;
  int iterations, regularized;
  double objective;
} outcome;

static bool count(int mode, int iteration, double f, double primal, double dual, double mu, double step,
                  double regularization, double alpha_dual, double alpha_primal, int trials, void *data) {
  outcome *o = data;
  o->iterations = iteration;
  o->regularized += regularization > 0;
  return true;
}

static char *library;

static outcome solve(char *linear_solver, char *order) {
  double lower[VARIABLES], upper[VARIABLES], x[VARIABLES], zeros[ROWS] = {0};
  for (int i = 0; i < VARIABLES; i++) {
    lower[i] = -bound;
    upper[i] = bound;
    x[i] = cos(i) / 4;
  }
  IpoptProblem problem = CreateIpoptProblem(VARIABLES, lower, upper, ROWS, zeros, zeros, VARIABLES, 2 * VARIABLES - 1, 0,
                                            objective, constraints, gradient, jacobian, hessian);
  CHECK(AddIpoptStrOption(problem, "linear_solver", linear_solver));
  CHECK(AddIpoptStrOption(problem, "hsllib", library));
  CHECK(AddIpoptStrOption(problem, "ma97_order", order));
  AddIpoptStrOption(problem, "sb", "yes");
  AddIpoptIntOption(problem, "print_level", 0);
  SetIntermediateCallback(problem, count);
  outcome o = {0};
  o.status = IpoptSolve(problem, x, NULL, &o.objective, NULL, NULL, NULL, &o);
  FreeIpoptProblem(problem);
  return o;
}

static void expect_failure(void *order) { CHECK(solve("ma97", order).status < 0); }

int main(int argc, char **argv) {
  if (argc != 2) return puts("usage: ipopt_test LIBRARY");
  library = argv[1];
  outcome mumps = solve("mumps", "auto");
  CHECK(mumps.status == Solve_Succeeded && mumps.regularized > 0);
  char *orders[] = {"auto", "best", "matched-auto"};
  for (size_t k = 0; k < sizeof orders / sizeof *orders; k++) {
    outcome ours = solve("ma97", orders[k]);
    CHECK(ours.status == Solve_Succeeded);
    CHECK(ours.iterations == mumps.iterations && ours.regularized == mumps.regularized);
    CHECK(fabs(ours.objective - mumps.objective) <= 1e-9 * fabs(mumps.objective));
  }
  expect_failure("matched-amd");
  in_child(expect_failure, "auto");
  return failures != 0;
}
