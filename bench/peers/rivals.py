"""The other solvers, each with the settings worth trying on a problem."""

import os
import subprocess
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import adelie
import celer
import numpy as np
import scipy.sparse as sp
import skglm
from liblinear import liblinearutil
from skglm.utils.jit_compilation import compiled_clone
from sklearn import linear_model

from problems import Answer, Array, Data, Problem
from report import WORK

Solve = Callable[[float], tuple[float, Answer]]  # from a tolerance, to seconds and the answer
Models = list[tuple[Array, float]]
MANY = 10**7


@dataclass
class Solver:
    """A peer solver on one problem. `start` does the preparation, which is not timed."""

    name: str
    start: Callable[[], Solve]
    loosest: float = 1e-1


def timed(fit: Callable[[float], Models]) -> Solve:
    def solve(tolerance: float) -> tuple[float, Answer]:
        warnings.simplefilter("ignore")
        began = time.perf_counter()
        models = fit(tolerance)
        seconds = time.perf_counter() - began
        return seconds, (sp.vstack([sp.csr_matrix(x) for x, _ in models], "csr"), np.array([b for _, b in models], dtype=float))

    return solve


def estimator(p: Problem, model: linear_model.Lasso) -> Solve:
    def fit(tolerance: float) -> Models:
        vars(model).pop("coef_", None)
        fits = (model.set_params(alpha=strength, tol=tolerance).fit(p.data.matrix, p.y) for strength in p.lambdas)
        return [(f.coef_.copy(), f.intercept_) for f in fits]

    return timed(fit)


def scikit_path(p: Problem, lars: bool = False) -> Solve:
    dense, gram = p.data.dense, p.data.is_narrow

    def fit(tolerance: float) -> Models:
        means, mean = dense.mean(axis=0), p.y.mean()
        a, y = dense - means, p.y - mean
        products = a.T @ a if gram else None
        if lars:
            knots, _, x = linear_model.lars_path(a, y, Gram=products, alpha_min=p.lambdas[-1], method="lasso", max_iter=5000, copy_X=False)
            place = np.interp(-p.lambdas, -knots, np.arange(len(knots)))
            x = x[:, np.floor(place).astype(int)] * (1 - place % 1) + x[:, np.ceil(place).astype(int)] * (place % 1)
        else:
            given = {"precompute": products, "Xy": a.T @ y} if gram else {"precompute": False}
            x = linear_model.lasso_path(a, y, alphas=p.lambdas, tol=tolerance, max_iter=MANY, copy_X=False, check_input=False, **given)[1]
        return list(zip(x.T, mean - means @ x, strict=True))

    return timed(fit)


def skglm_solve(p: Problem, a: Array, y: Array, lambdas: Array, tolerance: float) -> Models:
    squared = p.loss == "squared"
    datafit = compiled_clone(skglm.datafits.Quadratic() if squared else skglm.datafits.Logistic())
    penalty = compiled_clone(skglm.penalties.L1(1.0))
    method = skglm.solvers.AndersonCD if squared else skglm.solvers.ProxNewton
    solver = method(tol=tolerance * p.lambda_max, max_iter=1000, fit_intercept=True)
    models, w, image = [], np.zeros(a.shape[1] + 1), np.zeros(a.shape[0])
    for penalty.alpha in lambdas:
        w = solver._solve(a, y, datafit, penalty, w, image)[0]  # it keeps the image up to date
        models.append((w[:-1].copy(), w[-1]))
    return models


def warm_up(p: Problem) -> None:
    """Compile skglm's kernels for this kind of problem."""
    random = np.random.default_rng(1)
    a = np.asfortranarray(random.standard_normal((50, 30)))
    skglm_solve(p, a if p.data.is_dense else sp.csc_matrix(a), np.sign(a[:, 0] + a[:, 1]), np.array([0.1, 0.01]), 1e-6 / p.lambda_max)


def adelie_path(p: Problem, steps: int) -> Solve:
    a = adelie.matrix.dense(p.data.dense) if p.data.is_dense else adelie.matrix.sparse(p.data.sparse)
    families = {"squared": adelie.glm.gaussian, "logistic": adelie.glm.binomial, "poisson": adelie.glm.poisson}
    family = families[p.loss]((p.y + 1) / 2 if p.loss == "logistic" else p.y)
    groups = np.arange(0, p.data.columns, p.group_size) if p.group_size > 1 else None
    adelie.logger.logger.disabled = True

    def solve(tolerance: float) -> tuple[float, Answer]:
        began = time.perf_counter()
        state = adelie.grpnet(
            a, family, groups=groups, lmda_path=p.approach(steps), tol=tolerance, irls_tol=tolerance, max_iters=10**9,
            adev_tol=1, ddev_tol=0, early_exit=False, progress_bar=False, n_threads=1,
        )  # fmt: skip
        count = len(p.lambdas)
        return time.perf_counter() - began, (sp.csr_matrix(state.betas)[-count:], np.array(state.intercepts)[-count:])

    return solve


def liblinear(p: Problem) -> Solve:
    problem = liblinearutil.problem(p.y, p.data.sparse.tocsr())
    problem.set_bias(1)

    def fit(tolerance: float) -> Models:
        models = []
        for strength in p.lambdas:  # its L1 solver takes no warm start
            model = liblinearutil.train(problem, f"-s 6 -B 1 -R -q -e {tolerance} -c {1 / (strength * p.data.rows):.17g}")
            w = np.ctypeslib.as_array(model.w, (model.nr_feature + 1,)) * model.label[0]
            models.append((np.pad(w[:-1], (0, p.data.columns + 1 - len(w))), w[-1]))
        return models

    return timed(fit)


def export_for_r(data: Data) -> None:
    (folder := WORK / "glmnet" / data.name).mkdir(parents=True, exist_ok=True)
    np.array([data.rows, data.columns, data.is_dense], np.int32).tofile(folder / "shape")
    if data.is_dense:
        data.dense.T.tofile(folder / "values")
    else:
        data.sparse.data.tofile(folder / "values")
        data.sparse.indices.tofile(folder / "indices")
        data.sparse.indptr.tofile(folder / "starts")


class Glmnet:
    """An R process that holds one problem for glmnet."""

    def __init__(self, p: Problem, steps: int) -> None:
        self.p, self.steps, self.folder = p, steps, WORK / "glmnet" / p.data.name
        p.y.tofile(self.folder / "response")
        script = Path(__file__).with_name("glmnet.R")
        self.r = subprocess.Popen(["Rscript", script, self.folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=os.environ)
        assert self.r.stdout and self.r.stdout.readline() == "ready\n"

    def ask(self, task: str, tolerance: float) -> tuple[float, Array]:
        assert self.r.stdout
        family = {"squared": "gaussian", "logistic": "binomial", "multi-task": "mgaussian"}.get(self.p.loss, self.p.loss)
        print(task, family, tolerance, *self.p.approach(self.steps), file=self.r.stdin, flush=True)
        return float(self.r.stdout.readline()), np.fromfile(self.folder / "answer")

    def __call__(self, tolerance: float) -> tuple[float, Answer]:
        (seconds, numbers), p = self.ask("fit", tolerance), self.p
        count = int(numbers[0])
        intercepts, starts, rest = np.split(numbers[1:], [count * p.classes, count * (p.classes + 1) + 1])
        indices, values = np.split(rest, 2)
        classes, columns = np.divmod(indices.astype(int), p.data.columns)
        x = sp.csr_matrix((values, columns * p.classes + classes, starts.astype(int)), (count, p.data.columns * p.classes))
        return seconds, (x[-len(p.lambdas) :], p.by_class(intercepts)[-len(p.lambdas) :])

    def validate(self, tolerance: float, folds: list[int]) -> tuple[float, Array]:
        """Return the seconds of cv.glmnet, and its curve."""
        np.array(folds, float).tofile(self.folder / "folds")
        return self.ask("cv", tolerance)


def rivals(p: Problem) -> Iterator[Solver]:
    """Yield the peers for a problem. The likely winners come first, because their times set the limit for the others."""
    data, squared = p.data, p.loss == "squared"
    if squared and data.is_narrow:
        yield Solver("scikit-learn (precompute)", partial(scikit_path, p))
    if squared and (data.is_dense or data.is_narrow):
        yield Solver("scikit-learn (LARS)", partial(scikit_path, p, lars=True), 0)
    for steps in (0,) if p.task == "path" else (10, 1):
        suffix = " (short path)" if steps > 1 else ""
        yield Solver("glmnet" + suffix, partial(Glmnet, p, steps), 1e-4)
        yield Solver("adelie" + suffix, partial(adelie_path, p, steps), 1e-4)
    yield Solver("skglm", lambda: timed(partial(skglm_solve, p, data.matrix, p.y, p.lambdas)), 1e-2)
    if not squared:
        yield Solver("LIBLINEAR", partial(liblinear, p))
        return
    yield Solver("celer", partial(estimator, p, celer.Lasso(warm_start=True, max_iter=1000)))
    if not data.is_dense:
        yield Solver("scikit-learn", partial(estimator, p, linear_model.Lasso(warm_start=True, max_iter=MANY)))
    elif not data.is_narrow:
        yield Solver("scikit-learn", partial(scikit_path, p))
