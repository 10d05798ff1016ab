"""Checks the rows of docs/migrating.md that say which problem is solved, by running the other tool and Reprise and comparing their
coefficients, scores or folds.
"""

import subprocess
import sys
from collections.abc import Iterator

import glum
import numpy as np
from liblinear import liblinearutil
from sklearn import linear_model as lm
from sklearn.model_selection import StratifiedKFold, TimeSeriesSplit

from problems import Array
from report import WORK, reprise, table

Row = tuple[str, Array, Array]  # the other tool's call, its answer (as a rule the intercept and coefficients), and ours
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
        (
            glum.GeneralizedLinearRegressor(alpha=0.1, l1_ratio=0.4, family=glum.NegativeBinomialDistribution(0.7), gradient_tol=1e-9),
            COUNTS,
            "--loss negative-binomial --dispersion 0.7 --lambda 0.1 --l1-ratio 0.4",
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


def huber_regressor() -> Iterator[Row]:
    model = lm.HuberRegressor(alpha=20, tol=1e-12, max_iter=10**5).fit(A, Y)
    flags = f"--loss huber --huber-delta {model.epsilon * model.scale_} --l1-ratio 0 --lambda {model.alpha * model.scale_ / N}"
    yield "HuberRegressor", np.r_[model.intercept_, model.coef_], ours(Y, flags)

    # The page gives the ratio of the two δs to one decimal, for normal errors.
    generator = np.random.default_rng(2)
    a = generator.normal(size=(50_000, 1))
    y = 2 * a[:, 0] + generator.normal(size=len(a))
    model = lm.HuberRegressor().fit(a, y)
    np.savetxt(TABLE, np.c_[a, y], delimiter=",")
    fitted, _ = reprise("fit", TABLE, "--loss=huber", "--huber-delta=auto")
    yield "HuberRegressor's δ over that of auto", np.round([model.epsilon * model.scale_ / fitted["huber_delta"]], 1), np.array([0.7])


def time_series_split() -> Iterator[Row]:
    def their_stretches(folds: int) -> Array:
        stretch_of_row = np.zeros(N)
        for stretch, (_, held_out) in enumerate(TimeSeriesSplit(folds).split(A), 1):
            stretch_of_row[held_out] = stretch
        return stretch_of_row

    def our_stretches(folds: int, times: Array) -> Array:
        np.savetxt(TABLE, np.c_[times, A, Y], delimiter=",")
        validated, _ = reprise("cv", TABLE, "--fold-time=1", f"--folds={folds}", "--lambdas=0.1")
        return np.array(validated["fold_of"], float)

    def sizes(stretch_of_row: Array) -> Array:
        return np.bincount(stretch_of_row.astype(int)).astype(float)

    times = np.arange(N, dtype=float)
    yield "TimeSeriesSplit, when K + 1 divides n", their_stretches(5), our_stretches(5, times)
    # Eleven stretches of 120 rows leave 10 rows over.
    yield "TimeSeriesSplit puts the remainder first", sizes(their_stretches(10)), np.array([20.0] + 10 * [10.0])
    yield "--fold-time spreads the remainder", np.array([10.0] + 10 * [11.0]), np.sort(sizes(our_stretches(10, times)))
    yield "TimeSeriesSplit's stretches as the times", their_stretches(10), our_stretches(10, their_stretches(10))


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
        if solver != 3:  # that solver would stop at its limit of 300 iterations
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


def in_r(expression: str, **columns: Array) -> Array:
    """Evaluate an expression in R, where glmnet is loaded, x is the matrix A, and each keyword names a vector."""
    np.savetxt(TABLE, np.column_stack([A, *columns.values()]), delimiter=",")
    statements = [
        "library(glmnet)",
        f'd <- as.matrix(read.csv("{TABLE}", header = FALSE))',
        f"x <- d[, 1:{P}]",
        *(f"{name} <- d[, {position}]" for position, name in enumerate(columns, P + 1)),
        f"cat(sprintf('%.17g', as.numeric({expression})))",
    ]
    printed = subprocess.run(["Rscript", "-e", "; ".join(statements)], capture_output=True, text=True, check=True)
    return np.array(printed.stdout.split(), float)


def glmnet() -> Iterator[Row]:
    def fit(y: Array, arguments: str) -> Array:
        return in_r(f"coef(glmnet(x, y, thresh = 1e-16, {arguments}))", y=y)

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


def glmnet_with_offset() -> Iterator[Row]:
    offset = 2 * z + np.random.default_rng(3).normal(size=N)
    for options, flags, scale in [
        ("", "--standardize", np.std(Y - offset)),
        (", intercept = FALSE, standardize = FALSE", "--no-intercept", np.sqrt(np.mean((Y - offset) ** 2))),
    ]:
        factor = 0.4 + 0.6 / scale
        theirs = in_r(f"coef(glmnet(x, y, offset = offset, lambda = 0.3, alpha = 0.4, thresh = 1e-16{options}))", y=Y, offset=offset)
        own = ours(Y, f"{flags} --offset {P + 1} --lambda {0.3 * factor} --l1-ratio {0.4 / factor}", np.c_[A, offset])
        yield "to our λ, with an offset" + options, theirs, own[: P + 1]  # the offset is not a feature


def glmnet_binomial_scores() -> Iterator[Row]:
    generator = np.random.default_rng(4)
    trials = 1.0 * generator.integers(1, 9, N)
    successes = 1.0 * generator.binomial(trials.astype(int), 1 / (1 + np.exp(-z)))
    folds = 1.0 + np.arange(N) % 4
    for measure, factor in ("deviance", 1), ("mse", 2), ("mae", 2):
        arguments = f"family = 'binomial', type.measure = '{measure}', foldid = folds, lambda = c(0.1, 0.01), thresh = 1e-16"
        flags = f"--standardize --measure {measure} --fold-column 1 --lambdas 0.1,0.01"
        yield (
            f"cv.glmnet's {measure} for two classes",
            in_r(f"cv.glmnet(x, y, {arguments})$cvm", y=CLASSES, folds=folds),
            run("cv", CLASSES, f"{flags} --loss logistic", np.c_[folds, A]),
        )
        yield (
            f"cv.glmnet's {measure} for counts, against {factor} × ours",
            in_r(f"cv.glmnet(x, cbind(trials - y, y), {arguments})$cvm", y=successes, trials=trials, folds=folds),
            factor * run("cv", successes, f"{flags} --loss binomial --trials 2", np.c_[folds, trials, A]),
        )


if __name__ == "__main__":
    checks = glmnet, glmnet_with_offset, glmnet_binomial_scores, scikit_learn, huber_regressor, time_series_split, liblinear
    errors = [(name, float(np.abs(theirs - own).max())) for check in checks for name, theirs, own in check()]
    print(table([["Call", "Largest difference"], *([name, f"{error:.0e}"] for name, error in errors)]))
    sys.exit(any(not error < 1e-4 for _, error in errors))
