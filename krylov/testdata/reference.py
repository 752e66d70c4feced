"""SciPy's side of the comparisons in scipy_test.go.

    python3 reference.py > scipy.json     the first iterates of minres, lsqr and lsmr
    python3 reference.py A.mtx            the time of an iteration of each on a symmetric matrix
"""
import json
import sys
import time

import numpy as np
import scipy.io
from scipy.sparse import diags
from scipy.sparse.linalg import lsmr, lsqr, minres


def solvers(a, b, damp=0.0, m=None, x0=None):
    return {
        "MINRES": lambda k: minres(a, b, x0, M=m, maxiter=k, **NO_TOLERANCE)[0],
        "LSQR": lambda k: lsqr(a, b, damp, atol=0, btol=0, conlim=0, iter_lim=k, x0=x0)[0],
        "LSMR": lambda k: lsmr(a, b, damp, atol=0, btol=0, conlim=0, maxiter=k, x0=x0)[0],
    }


def iterates():
    i, j = np.mgrid[1:13, 1:13]
    square, b = np.sin(i * j), np.cos(np.arange(1, 13))
    tall, start = np.sin(i * i + 3 * i * j)[:, :9], np.sin(np.arange(1, 13))
    cases = {
        "MINRES": solvers(square, b),
        "MINRES start": solvers(square, b, x0=start),
        "MINRES preconditioned": solvers(square, b, m=diags(np.arange(1.0, 13))),
    }
    for name in "LSQR", "LSMR":
        cases[name] = solvers(tall, b)
        cases[name + " start"] = solvers(tall, b, x0=start[:9])
        cases[name + " damped"] = solvers(tall, b, damp=0.7)
    rows = [f'"{case}": {json.dumps([s[case.split()[0]](k).tolist() for k in range(1, 6)])}' for case, s in cases.items()]
    print("{\n" + ",\n".join(rows) + "\n}")


def times(path, steps=50):
    a = scipy.io.mmread(path).tocsr()
    for name, solve in solvers(a, np.sin(np.arange(1, a.shape[0] + 1))).items():
        best = np.inf
        for _ in range(3):
            begin = time.perf_counter()
            solve(steps)
            best = min(best, time.perf_counter() - begin)
        print(f"{name} {1e3 * best / steps:.2f} ms/iteration")


NO_TOLERANCE = {"rtol" if "rtol" in minres.__code__.co_varnames else "tol": 0}
times(sys.argv[1]) if len(sys.argv) > 1 else iterates()
