"""Runs both sides of the rows of docs/migrating.md that say which problem is solved, and compares the coefficients."""

import subprocess
import sys
from collections.abc import Iterator

import glum
import numpy as np
from liblinear import liblinearutil
from sklearn import linear_model as lm
from sklearn.model_selection import StratifiedKFold

from problems import Array
from report import WORK, reprise, table

Row = tuple[str, Array, Array]  # the other tool's call, its intercept and coefficients, and ours
N, P, C = 120, 6, 0.3
STRENGTH = 1 / (C * N)
random = np.random.default_rng(1)
A = random.normal(size=(N, P)) * random.uniform(0.5, 2, P) + 0.3
z = A[:, :3] @ [0.6, -0.5, 0.3]
Y, CLASSES, COUNTS = 3 * z + 2 + random.normal(size=N), 1.0 * (z + 0.5 + random.logistic(size=N) > 0), random.poisson(np.exp(z / 2)) * 1.0
TABLE = WORK / "migrating.csv"


def run(command: str, y: Array, flags: str, a: Array = A) -> Array:
    np.savetxt(TABLE, np.c_[a, y], delimiter=",")
    out, _ = reprise(command, TABLE, "--tol=1e-12", *flags.split())
    if command == "cv":
        return np.array([point["mean"] for point in out["curve"]])
    x = np.zeros(a.shape[1])
    for term in out["coefficients"]:
        x[int(term["index"])] = term["value"]
    return np.asarray(np.r_[out["intercept"], x])


def ours(y: Array, flags: str, a: Array = A) -> Array:
    return run("fit", y, flags, a)


def with_constant(y: Array, flags: str) -> Array:
    return ours(y, flags + " --no-intercept", np.c_[np.ones(N), A])[1:]


def scikit_learn() -> Iterator[Row]:
    tight, logistic = {"tol": 1e-12, "max_iter": 10**5}, f"--loss logistic --lambda {STRENGTH}"
    weighted = f"--loss logistic --l1-ratio 0 --class-weights 1=3 --lambda {1 / (C * (N + 2 * CLASSES.sum()))}"
    for model, y, flags in [
        (lm.Lasso(0.2, **tight), Y, "--lambda 0.2"),
        (lm.ElasticNet(0.2, l1_ratio=0.3, positive=True, **tight), Y, "--lambda 0.2 --l1-ratio 0.3 --positive"),
        (lm.Ridge(9), Y, f"--l1-ratio 0 --lambda {9 / N}"),
        (lm.LinearRegression(fit_intercept=False), Y, "--lambda 0 --no-intercept"),
        (lm.LogisticRegression(C=C, **tight), CLASSES, logistic + " --l1-ratio 0"),
        (lm.LogisticRegression(C=C, l1_ratio=0.5, solver="saga", **tight), 7 - 4 * CLASSES, logistic + " --l1-ratio 0.5"),
        (lm.LogisticRegression(C=C, class_weight={0: 1, 1: 3}, **tight), CLASSES, weighted),
        (lm.PoissonRegressor(alpha=0.2, **tight), COUNTS, "--loss poisson --l1-ratio 0 --lambda 0.2"),
        (lm.GammaRegressor(alpha=0.2, **tight), COUNTS + 0.5, "--loss gamma --l1-ratio 0 --lambda 0.2"),
        (lm.TweedieRegressor(power=1.3, alpha=0.2, **tight), COUNTS, "--loss tweedie --tweedie-power 1.3 --l1-ratio 0 --lambda 0.2"),
        (lm.QuantileRegressor(quantile=0.31, alpha=0.05), Y, "--loss quantile --quantile 0.31 --lambda 0.05"),
        (
            glum.GeneralizedLinearRegressor(alpha=0.1, l1_ratio=0.4, family="poisson", gradient_tol=1e-9),
            COUNTS,
            "--loss poisson --lambda 0.1 --l1-ratio 0.4",
        ),
    ]:
        model.fit(A, y)
        yield type(model).__name__, np.r_[model.intercept_, model.coef_.ravel()], ours(y, flags)
    model = lm.LogisticRegression(C=C, l1_ratio=1, solver="liblinear", **tight).fit(A, CLASSES)
    yield "solver='liblinear'", np.r_[model.intercept_, model.coef_[0]], with_constant(CLASSES, logistic)

    folds, costs = np.zeros(N), np.array([0.003, 0.03, 3])
    for k, (_, held) in enumerate(StratifiedKFold(5).split(A, CLASSES)):
        folds[held] = k
    search = lm.LogisticRegressionCV(Cs=costs, use_legacy_attributes=False, l1_ratios=(0,), **tight).fit(A, CLASSES)
    flags = f"--loss logistic --l1-ratio 0 --measure error --fold-column 1 --lambdas {','.join(map(str, 1 / (costs * 0.8 * N)))}"
    yield "LogisticRegressionCV's scores", 1 - search.scores_.mean(axis=0).ravel(), run("cv", CLASSES, flags, np.c_[folds, A])


def liblinear() -> Iterator[Row]:
    def train(y: Array, options: str) -> Array:
        model = liblinearutil.train(y, A, f"-q -e 1e-9 -c {C} {options}")
        w, b = model.get_decfun()
        return np.asarray(np.r_[b, w])

    signs = 2 * CLASSES - 1
    losses = {0: "logistic", 7: "logistic", 6: "logistic", 1: "squared-hinge", 2: "squared-hinge", 5: "squared-hinge", 3: "hinge"}
    for solver, loss in losses.items():
        flags = f"--loss {loss} --l1-ratio {int(solver in (5, 6))} --lambda {STRENGTH}"
        yield f"-s {solver}", train(signs, f"-s {solver}"), ours(signs, flags + " --no-intercept")
        if solver != 3:  # which would stop at its limit of 300 iterations
            yield f"-s {solver} -B 1", train(signs, f"-s {solver} -B 1"), with_constant(signs, flags)
        try:
            yield f"-s {solver} -B 1 -R", train(signs, f"-s {solver} -B 1 -R"), ours(signs, flags)
        except ValueError:
            if solver in (0, 2, 5, 6):
                raise
        else:
            if solver not in (0, 2, 5, 6):
                raise RuntimeError(f"-s {solver} takes -R")
    first = 1.0 * (CLASSES[0] != CLASSES)
    flags = f"--loss logistic --l1-ratio 0 --no-intercept --lambda {STRENGTH}"
    yield "-s 0, labels 0 and 1, with 0 first", train(first, "-s 0"), -ours(first, flags)


def glmnet() -> Iterator[Row]:
    def fit(y: Array, arguments: str) -> Array:
        np.savetxt(TABLE, np.c_[A, y], delimiter=",")
        script = f'd <- as.matrix(read.csv("{TABLE}", header = FALSE)); m <- glmnet::glmnet(d[, 1:{P}], d[, {P + 1}], thresh = 1e-16, {arguments})'
        printed = subprocess.run(
            ["Rscript", "-e", script + "; cat(sprintf('%.17g', as.numeric(coef(m))))"], capture_output=True, text=True, check=True
        )
        return np.array(printed.stdout.split(), float)

    yield (
        "glmnet, binomial",
        fit(7 - 4 * CLASSES, "'binomial', lambda = 0.03, alpha = 0.4"),
        ours(7 - 4 * CLASSES, "--standardize --lambda 0.03 --l1-ratio 0.4"),
    )
    for options, flags, s in ("", "--standardize", Y.std()), (", intercept = FALSE, standardize = FALSE", "--no-intercept", np.sqrt(np.mean(Y**2))):
        there, back = 0.4 + 0.6 * s, 0.4 + 0.6 / s
        yield (
            "from our λ" + options,
            fit(Y, f"lambda = {0.3 * there}, alpha = {0.4 / there}{options}"),
            ours(Y, f"{flags} --lambda 0.3 --l1-ratio 0.4"),
        )
        yield "to our λ" + options, fit(Y, f"lambda = 0.3, alpha = 0.4{options}"), ours(Y, f"{flags} --lambda {0.3 * back} --l1-ratio {0.4 / back}")
    (WORK / "factors.csv").write_text("index,factor\n0,0\n1,5\n2,Inf\n")
    flags = f"--standardize --penalties {WORK / 'factors.csv'} --lambda {0.3 / 1.5}"
    yield "penalty.factor", fit(Y, "lambda = 0.3, penalty.factor = c(0, 5, Inf, 1, 1, 1)"), ours(Y, flags)


if __name__ == "__main__":
    errors = [(name, float(np.abs(theirs - own).max())) for tool in (glmnet, scikit_learn, liblinear) for name, theirs, own in tool()]
    print(table([["Call", "Largest difference"], *([name, f"{error:.0e}"] for name, error in errors)]))
    sys.exit(any(not error < 1e-4 for _, error in errors))
