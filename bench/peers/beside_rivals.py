"""The peer solvers for the jobs in beside_jobs.py, each in its fastest form."""

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import glum
import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
from liblinear import liblinearutil
from sklearn import linear_model

from beside_jobs import Job
from problems import Answer, Array
from report import WORK
from rivals import MANY, Models, Solve, Solver, timed


def normal_equations(p: Job) -> Solve:
    """Solve by the normal equations. It centres the Gram matrix, which is cheaper than centring a copy of the data."""
    a, rows = p.data.dense, p.data.rows

    def fit(_: float) -> Models:
        mean = p.y.mean()
        means, products = np.stack([np.ones(rows), p.y - mean]) @ a / rows
        gram = a.T @ a / rows - np.outer(means, means) + p.lambdas[0] * np.eye(len(means))
        factor = scipy.linalg.cholesky(gram, check_finite=False)
        half = scipy.linalg.solve_triangular(factor, products, trans="T", check_finite=False)
        x = scipy.optimize.nnls(factor, half)[0] if p.task == "positive" else scipy.linalg.solve_triangular(factor, half, check_finite=False)
        return [(x, mean - means @ x)]

    return timed(fit)


def row_gram(p: Job) -> Solve:
    a, rows = p.data.dense, p.data.rows

    def fit(_: float) -> Models:
        gram, y = a @ a.T, p.y - p.y.mean()
        sums = gram.mean(axis=0)
        gram += sums.mean() - sums - sums[:, None]
        if len(p.lambdas) == 1:
            weights = scipy.linalg.solve(gram + rows * p.lambdas[0] * np.eye(rows), y, assume_a="pos", check_finite=False)[None]
        else:
            values, vectors = np.linalg.eigh(gram)
            weights = (y @ vectors / (values + rows * p.lambdas[:, None])) @ vectors.T
        weights -= weights.mean(axis=1, keepdims=True)
        return list(zip(weights @ a, p.y.mean() - weights @ sums, strict=True))

    return timed(fit)


def estimator(p: Job, model: linear_model.Ridge, tolerance_name: str = "tol") -> Solve:
    a = p.data.dense if p.data.is_dense else p.data.sparse.tocsr()
    y = (p.y + 1) / 2 if p.loss == "logistic" else p.y

    def fit(tolerance: float) -> Models:
        model.set_params(**{tolerance_name: tolerance}).fit(a, y)
        return [(np.ravel(model.coef_), float(np.ravel(model.intercept_)[0]))]

    return timed(fit)


def liblinear(p: Job, solver: int) -> Solve:
    problem = liblinearutil.problem(p.y, p.data.sparse.tocsr())

    def fit(tolerance: float) -> Models:
        model = liblinearutil.train(problem, f"-s {solver} -q -e {tolerance} -c {1 / (p.lambdas[0] * p.data.rows):.17g}")
        w = np.ctypeslib.as_array(model.w, (model.nr_feature,)) * model.label[0]
        return [(np.pad(w, (0, p.data.columns - len(w))), 0.0)]

    return timed(fit)


class Quantreg:
    """An R process that holds one problem for quantreg. The process ends when this object is freed."""

    def __init__(self, p: Job, method: str, folds: int = 0) -> None:
        self.p, self.method, self.folds, self.folder = p, method, folds, WORK / "quantreg"
        self.folder.mkdir(exist_ok=True)
        p.y.tofile(self.folder / "response")
        p.data.dense.T.tofile(self.folder / "values")
        command: list[str | Path] = ["Rscript", Path(__file__).with_name("quantreg.R"), self.folder]
        self.r = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self.r.stdout and self.r.stdout.readline() == "ready\n"

    def __del__(self) -> None:
        self.r.kill()
        self.r.wait()

    def __call__(self, tolerance: float) -> tuple[float, Answer]:
        assert self.r.stdout
        print(self.method, self.p.tau, tolerance, self.folds, *self.p.lambdas, file=self.r.stdin, flush=True)
        seconds = float(self.r.stdout.readline())
        answer: Array = np.fromfile(self.folder / "answer").reshape(len(self.p.lambdas), -1)
        return seconds, (sp.csr_matrix(answer[:, 1:]), answer[:, 0])


def rivals(p: Job) -> Iterator[Solver]:
    """Yield the peers for a job, with the likely winners first. A loosest tolerance of 0 marks a direct method."""
    rows, narrow, single = p.data.rows, p.data.is_narrow, len(p.lambdas) == 1
    if p.loss == "quantile":
        yield Solver("quantreg (fn)", partial(Quantreg, p, "fn"), 1)
        yield Solver("quantreg (pfn)", partial(Quantreg, p, "pfn"), 1)
        if rows <= 10000:
            yield Solver("quantreg (br)", partial(Quantreg, p, "br"), 0)
    elif p.loss == "squared":
        direct = "SciPy (nnls)" if p.task == "positive" else "NumPy (Cholesky)" if single else "NumPy (eigh)"
        yield Solver(direct, partial(normal_equations if narrow else row_gram, p), 0)
        for name in ("lsqr", "sparse_cg") if single and p.task != "positive" else ():
            yield Solver(f"scikit-learn ({name})", partial(estimator, p, linear_model.Ridge(rows * p.lambdas[0], solver=name, max_iter=2000)))
    elif p.ridge:
        for solver in {"logistic": (0, 7), "squared-hinge": (2, 1), "hinge": (3,)}[p.loss]:
            yield Solver(f"LIBLINEAR (-s {solver})", partial(liblinear, p, solver), 1 if solver in (1, 3, 7) else 0.1)
    for name in ("newton-cholesky", "lbfgs") if narrow else ("lbfgs",):
        if p.loss == "logistic":
            model = linear_model.LogisticRegression(C=1 if p.ridge else np.inf, fit_intercept=p.intercept, solver=name, max_iter=MANY)
            yield Solver(f"scikit-learn ({name})", partial(estimator, p, model), 1e-2)
        elif p.loss == "poisson":
            yield Solver(f"scikit-learn ({name})", partial(estimator, p, linear_model.PoissonRegressor(alpha=0, solver=name, max_iter=MANY)), 1e-2)
    if p.task == "none" and p.loss in ("logistic", "poisson"):
        model = glum.GeneralizedLinearRegressor(family={"logistic": "binomial"}.get(p.loss, p.loss), alpha=0)
        yield Solver("glum", partial(estimator, p, model, "gradient_tol"), 1e-2)
