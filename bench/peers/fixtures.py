"""Records other solvers' answers, and files as NumPy and SciPy write them, for the Go tests."""

import json
import subprocess
import zlib
from typing import TypedDict

import adelie
import clarabel
import glum
import numpy as np
import scipy.io
import scipy.sparse as sp
import skglm
from numpy.typing import ArrayLike
from scipy.stats import norm

from problems import Array, Data
from report import ROOT, WORK

ROWS, COLUMNS, LEFT_OUT = 60, 12, -1.0  # LEFT_OUT stands for infinity, which JSON lacks


class Case(TypedDict, total=False):
    """A problem in the terms of glm.Options, and a peer's answer."""

    peer: str
    data: str
    loss: str
    response: str
    lambdas: list[float]
    l1Ratio: float
    huberDelta: float
    groupL1Ratio: float
    slopeFDR: float
    fusion: float
    standardize: bool
    noIntercept: bool
    weights: list[float]
    offset: list[float]
    factors: list[float]
    lower: list[float]
    upper: list[float]
    groups: list[int]
    folds: list[int]
    measure: str
    intercepts: list[list[float]]  # for each λ and class
    coefficients: list[list[float]]  # for each λ, with the classes of a column together
    means: list[float]
    errors: list[float]
    chosen: list[float]


def for_r(values: ArrayLike) -> str:
    """Return an R expression that reads the values, since R takes quadratic time to parse a long literal."""
    content = np.asarray(values, float).tobytes("F")
    (path := WORK / f"values-{zlib.crc32(content):08x}").write_bytes(content)
    return f'readBin("{path}", "double", {len(content) // 8})'


def glmnet(case: Case, a: Array, y: Array) -> Case:
    """Translate the case's options as docs/migrating.md says, and run glmnet or cv.glmnet."""
    weights, alpha = np.array(case.get("weights", np.ones(len(y)))), case.get("l1Ratio", 1.0)
    factors = np.array(case.get("factors", np.ones(a.shape[1])))
    ridge = (1 - alpha) * (np.sqrt(np.cov(y, aweights=weights, ddof=0)) if case["loss"] == "squared" else 1)
    scale = (alpha + ridge) * np.mean(np.where(factors == LEFT_OUT, 1, factors))
    family = {"squared": "gaussian", "logistic": "binomial"}.get(case["loss"], case["loss"])
    arguments = f"""matrix({for_r(a)}, {len(y)}), {for_r(y)}, family = "{family}", weights = {for_r(weights)},
        lambda = {for_r(np.array(case["lambdas"]) * scale)}, alpha = {alpha / (alpha + ridge)},
        penalty.factor = {for_r(np.where(factors == LEFT_OUT, np.inf, factors))},
        lower.limits = {for_r(case.get("lower", -np.inf))}, upper.limits = {for_r(case.get("upper", np.inf))},
        offset = {for_r(case["offset"]) if "offset" in case else "NULL"}, thresh = {1e-15 if "data" in case else 1e-18}, maxit = 1e7,
        standardize = {int(case.get("standardize", False))} == 1, intercept = {int(case.get("noIntercept", False))} == 0"""
    if "folds" in case:
        measure = {"error": "class"}.get(case["measure"], case["measure"])
        call = f"""f <- cv.glmnet({arguments}, foldid = {for_r(case["folds"])}, type.measure = "{measure}")
            out <- c(f$cvm, f$cvsd, f$lambda.min, f$lambda.1se)"""
    else:
        call = f"""f <- glmnet({arguments})
            out <- c(f$a0, sapply(if (is.list(f$beta)) f$beta else list(f$beta), as.vector))"""
    script = f'library(glmnet); glmnet.control(fdev = 0, devmax = 1, pmin = 1e-15)\n{call}\ncat(sprintf("%.17g", out))'
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True, check=True, timeout=60)
    numbers, count = np.array(done.stdout.split(), float), len(case["lambdas"])
    if "folds" in case:
        case["means"], case["errors"], case["chosen"] = numbers[:count].tolist(), numbers[count:-2].tolist(), (numbers[-2:] / scale).tolist()
    else:
        classes = len(numbers) // count // (a.shape[1] + 1)
        case["intercepts"] = numbers[: count * classes].reshape(count, classes).tolist()
        case["coefficients"] = numbers[count * classes :].reshape(classes, count, -1).transpose(1, 2, 0).reshape(count, -1).tolist()
    return case | {"peer": "glmnet"}


def with_adelie(case: Case, a: Array, y: Array) -> Case:
    family = {"squared": adelie.glm.gaussian, "logistic": adelie.glm.binomial, "poisson": adelie.glm.poisson}[case["loss"]]
    starts = np.unique(case["groups"], return_index=True)[1]
    state = adelie.grpnet(
        np.asfortranarray(a), family(y), groups=starts, lmda_path=np.array(case["lambdas"]), tol=1e-16, irls_tol=1e-16,
        max_iters=10**6, newton_tol=1e-14, adev_tol=1, ddev_tol=0, early_exit=False, progress_bar=False,
    )  # fmt: skip
    return case | {"peer": "adelie", "intercepts": np.c_[state.intercepts].tolist(), "coefficients": state.betas.toarray().tolist()}


def with_skglm(case: Case, a: Array, y: Array) -> Case:
    case = case | {"peer": "skglm", "intercepts": [], "coefficients": []}
    for strength in case["lambdas"]:
        if case["loss"] == "huber":
            parts = skglm.datafits.Huber(case["huberDelta"]), skglm.penalties.L1(strength), skglm.solvers.AndersonCD(tol=1e-13, max_iter=1000)
        else:
            sizes, share = np.bincount(case["groups"]), case["groupL1Ratio"]
            layout = np.r_[0, np.cumsum(sizes)].astype(np.int32), np.arange(COLUMNS, dtype=np.int32)
            penalty = skglm.penalties.WeightedL1GroupL2(strength, (1 - share) * np.sqrt(sizes), np.full(COLUMNS, share), *layout)
            solver = skglm.solvers.GroupBCD(tol=1e-13, max_iter=10000, ws_strategy="fixpoint", fit_intercept=False)  # no intercept is supported
            parts = skglm.datafits.QuadraticGroup(*layout), penalty, solver
        model = skglm.GeneralizedLinearEstimator(*parts).fit(a, y)
        case["intercepts"].append([float(model.intercept_)])
        case["coefficients"].append(model.coef_.tolist())
    return case


def with_clarabel(case: Case, a: Array, y: Array) -> Case:
    """Solve SLOPE or the fused LASSO as a quadratic program in x and some t, where each row of terms·x is at most its t."""
    p, centred, eye = a.shape[1], a - a.mean(axis=0), np.eye(a.shape[1])
    if "fusion" in case:
        terms, costs = np.r_[eye, np.diff(eye, axis=0)], np.r_[np.ones(p), np.full(p - 1, case["fusion"])]
        rows = np.block([[terms, -np.eye(2 * p - 1)], [-terms, -np.eye(2 * p - 1)]])
    else:  # the sorted norm is the value of an assignment problem, whose dual has w_k·|x_j| ≤ u_j + v_k
        terms, costs = np.kron(norm.isf(np.arange(1, p + 1) * case["slopeFDR"] / (2 * p))[:, None], eye), np.ones(2 * p)
        sums = np.c_[np.tile(eye, (p, 1)), np.repeat(eye, p, axis=0)]
        rows = np.block([[terms, -sums], [-terms, -sums]])
    settings, case = clarabel.DefaultSettings(), case | {"peer": "Clarabel", "intercepts": [], "coefficients": []}
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = False, 1e-12, 1e-12, 1e-12
    hessian = sp.triu(sp.block_diag([centred.T @ centred / len(y), np.zeros((len(costs), len(costs)))]), format="csc")
    for strength in case["lambdas"]:
        linear, cones = np.r_[-centred.T @ y / len(y), strength * costs], [clarabel.NonnegativeConeT(len(rows))]
        x = np.array(clarabel.DefaultSolver(hessian, linear, sp.csc_matrix(rows), np.zeros(len(rows)), cones, settings).solve().x[:p])
        case["intercepts"].append([float(np.mean(y - a @ x))])
        case["coefficients"].append(x.tolist())
    return case


def with_glum(case: Case, a: Array, y: Array) -> Case:
    case = case | {"peer": "glum", "intercepts": [], "coefficients": []}
    for strength in case["lambdas"]:
        model = glum.GeneralizedLinearRegressor(family=case["loss"], alpha=strength, l1_ratio=case["l1Ratio"], gradient_tol=1e-11)
        model.fit(a, y, sample_weight=np.array(case["weights"]), offset=np.array(case["offset"]))
        case["intercepts"].append([float(model.intercept_)])
        case["coefficients"].append(model.coef_.tolist())
    return case


def answers() -> str:
    random = np.random.default_rng(1)
    a = np.round(random.normal(size=(ROWS, COLUMNS)) * random.uniform(0.5, 2, COLUMNS) + 0.5, 2) * (random.random((ROWS, COLUMNS)) < 0.7)
    z = a[:, :4] @ [0.6, -0.5, 0.3, 0.2]
    y = {
        "squared": np.round(3 * z + 2 * random.standard_t(3, ROWS), 2),
        "logistic": 1.0 * (z + random.logistic(size=ROWS) > 0),
        "poisson": random.poisson(np.exp(z / 2)).astype(float),
        "multinomial": np.digitize(z + random.normal(size=ROWS), [-0.4, 0.8]).astype(float),
    }
    weights, lambdas = random.integers(1, 5, ROWS).astype(float).tolist(), [0.1, 0.03, 0.005]
    factors, offset = [0, 1, 0.5, LEFT_OUT, 2, *[1.0] * 7], np.round(random.normal(size=ROWS) / 2, 2).tolist()
    folds, grid, cases = (np.arange(ROWS) % 5 + 1).tolist(), np.geomspace(0.3, 0.004, 15).tolist(), list[Case]()
    variants: list[Case] = [
        {"weights": weights},
        {"factors": factors, "l1Ratio": 0.6},
        {"lower": [-0.1], "upper": np.linspace(0.05, 0.6, COLUMNS).round(2).tolist()},
        {"standardize": True, "weights": weights, "l1Ratio": 0.3},
    ]
    for loss in y:
        base: Case = {"loss": loss, "response": loss, "lambdas": lambdas}
        exposed: Case = {"offset": offset} if loss == "poisson" else {}
        cases += [glmnet(base | variant | exposed, a, y[loss]) for variant in variants]
        for measure in {"squared": ["mse", "mae"], "logistic": ["deviance", "error", "auc", "mae"]}.get(loss, ["deviance", "mse"]):
            held_out: Case = {"lambdas": grid, "folds": folds, "measure": measure, "standardize": True, "weights": weights}
            cases.append(glmnet(base | held_out | exposed, a, y[loss]))
    groups = [0, 0, 0, 1, 1, 2, 3, 3, 3, 3, 4, 4]
    for loss in "squared", "logistic", "poisson":
        cases.append(with_adelie({"loss": loss, "response": loss, "lambdas": lambdas, "groups": groups}, a, y[loss]))
    cases.append(with_skglm({"loss": "huber", "response": "squared", "lambdas": lambdas, "huberDelta": 1.5}, a, y["squared"]))
    sparse_groups: Case = {"lambdas": [0.9, 0.2], "groups": groups, "groupL1Ratio": 0.3, "noIntercept": True}
    cases.append(with_skglm({"loss": "squared", "response": "squared", **sparse_groups}, a, y["squared"]))
    for ordered in Case(slopeFDR=0.1), Case(fusion=2):
        cases.append(with_clarabel(ordered | {"loss": "squared", "response": "squared", "lambdas": [0.3, *lambdas]}, a, y["squared"]))
    y["gamma"] = np.round(random.gamma(2, np.exp(z / 2)), 3)
    for share in 1.0, 0.4, 0.0:
        sizes: Case = {"loss": "gamma", "response": "gamma", "lambdas": lambdas, "l1Ratio": share, "weights": weights, "offset": offset}
        cases.append(with_glum(sizes, a, y["gamma"]))
    # Without a path, glmnet does not converge on digits.
    for name, loss, strengths in ("randhie", "poisson", [0.3, 0.001]), ("digits", "multinomial", [1, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05]):
        data = Data(name)
        cases.append(glmnet({"data": name, "loss": loss, "lambdas": strengths}, data.dense, data.labels))
    head = json.dumps({"rows": ROWS, "matrix": a.ravel().tolist(), "responses": {loss: v.tolist() for loss, v in y.items()}})
    return head[:-1] + ', "cases": [\n' + ",\n".join(json.dumps(case) for case in cases) + "\n]}\n"


def arrays() -> None:
    """Write one matrix in every layout. The symmetric ones are its sum and difference with its transpose."""
    folder = ROOT / "formats" / "testdata"
    folder.mkdir(exist_ok=True)
    a = np.array([[1, 0, -2, 0], [0, 0, 3, 1], [4, 5, 0, 0], [0, -6, 0, 1]])
    for name, kind in {"f8": "<f8", "f4": "<f4", "f2": "<f2", "i8": "<i8", "i1": "i1", "big-f8": ">f8", "big-i2": ">i2"}.items():
        np.save(folder / f"plain-{name}.npy", a.astype(kind))
    np.save(folder / "plain-fortran.npy", np.asfortranarray(a, "f4"))
    np.save(folder / "classes.npy", np.array(["né", "oui", "oui", "né"]))
    for layout in "csr", "csc", "coo", "dia":
        sp.save_npz(folder / f"plain-{layout}.npz", sp.coo_matrix(a).asformat(layout), compressed=layout != "csc")
    sp.save_npz(folder / "plain-bsr.npz", sp.bsr_matrix(a.astype("f4"), blocksize=(2, 2)))
    for name, matrix in {"plain": a * 1.0, "symmetric": a + a.T, "skew": a - a.T}.items():
        scipy.io.mmwrite(folder / f"{name}-array.mtx", matrix)
        scipy.io.mmwrite(folder / f"{name}-coordinate.mtx", sp.coo_matrix(matrix))


if __name__ == "__main__":
    (ROOT / "models" / "glm" / "testdata").mkdir(exist_ok=True)
    (ROOT / "models" / "glm" / "testdata" / "peers.json").write_text(answers())
    arrays()
