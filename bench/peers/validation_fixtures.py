"""Records what cv.glmnet gives for Cox models and for relaxed fits, and the risks that survival::coxph predicts."""

import json
from typing import TypedDict

import numpy as np

from family_fixtures import Options, in_r, surv
from fixtures import for_r
from problems import Array
from report import ROOT

ROWS, COLUMNS, FOLDS, BLENDS = 120, 10, 5, [1, 0.75, 0.5, 0.25, 0]
EXACT = "glmnet.control(fdev = 0, devmax = 1, pmin = 1e-15, epsnr = 1e-15, mxitnr = 500)"


class Curve(TypedDict):
    means: list[float]
    errors: list[float]


class Case(TypedDict, total=False):
    options: Options
    response: list[float]
    curves: list[Curve]  # one for each blend
    lambdaMin: float
    lambda1SE: float
    blend: float
    risks: list[float]


def call_cv(a: Array, response: str, family: str, o: Options, folds: Array) -> str:
    relax = f", relax = TRUE, gamma = {for_r(BLENDS)}" if "relax" in o else ""
    return f"""{EXACT}
        cv <- cv.glmnet(matrix({for_r(a)}, {ROWS}), {response}, family = "{family}", lambda = {for_r(o["lambdas"])}, foldid = {for_r(folds)},
            thresh = 1e-20, maxit = 1e7{relax})"""


def cox(a: Array, times: Array, o: Options, folds: Array) -> Case:
    numbers = in_r(call_cv(a, surv(times, o["survival"]), "cox", o, folds) + "\nout <- c(cv$lambda.min, cv$lambda.1se, cv$cvm, cv$cvsd)")
    means, errors = numbers[2:].reshape(2, -1).tolist()
    curves: list[Curve] = [{"means": means, "errors": errors}]
    return {"options": o, "response": times.tolist(), "lambdaMin": numbers[0], "lambda1SE": numbers[1], "curves": curves}


def relaxed(a: Array, y: Array, family: str, o: Options, folds: Array) -> Case:
    numbers = in_r(f"""{call_cv(a, for_r(y), family, o, folds)}
        r <- cv$relaxed
        out <- c(r$lambda.min, r$gamma.min, sapply(r$statlist[match({for_r(BLENDS)}, r$gamma)], function(s) c(s$cvm, s$cvsd)))""")
    curves: list[Curve] = [{"means": means, "errors": errors} for means, errors in numbers[2:].reshape(len(BLENDS), 2, -1).tolist()]
    return {"options": o, "response": y.tolist(), "lambdaMin": numbers[0], "blend": numbers[1], "curves": curves}


def risks(a: Array, times: Array, o: Options) -> Case:
    """coxph's risks are relative to the means of each row's own stratum."""
    s = o["survival"]
    numbers = in_r(f"""x <- matrix({for_r(a)}, {ROWS}); s <- {for_r(s["strata"])}
        out <- predict(coxph({surv(times, s)} ~ x + strata(s), control = coxph.control(eps = 1e-11, toler.chol = 1e-13)), type = "risk")""")
    return {"options": o, "response": times.tolist(), "risks": numbers.tolist()}


def answers() -> str:
    random = np.random.default_rng(5)
    a = np.round(random.normal(size=(ROWS, COLUMNS)) * random.uniform(0.5, 2, COLUMNS) + 0.5, 2)
    z, folds = a[:, :3] @ [0.7, -0.5, 0.3], 1.0 + np.arange(ROWS) % FOLDS
    path: Options = {"lambdas": np.round(np.geomspace(0.3, 0.01, 12), 4).tolist(), "standardize": True}
    times = np.round(8 * random.exponential(np.exp(-z)) ** 0.7, 6)
    # The folds have unequal numbers of events, so that their weights matter.
    events = (1.0 * (random.random(ROWS) < 0.15 + 0.15 * folds)).tolist()
    breslow: Options = {"loss": "cox", "survival": {"events": events, "ties": "breslow"}}
    cases = [cox(a, own, path | breslow, folds) for own in (times, np.ceil(times))]
    cases.append(relaxed(a, np.round(z + random.normal(size=ROWS), 2), "gaussian", path | {"loss": "squared", "relax": True}, folds))
    cases.append(relaxed(a, 1.0 * (z + random.logistic(size=ROWS) > 0), "binomial", path | {"loss": "logistic", "relax": True}, folds))
    cases.append(relaxed(a, 1.0 * random.poisson(np.exp(z / 3)), "poisson", path | {"loss": "poisson", "relax": True}, folds))
    cases.append(risks(a, np.ceil(times), {"loss": "cox", "survival": {"events": events, "strata": random.integers(1, 4, ROWS).tolist()}}))
    start = json.dumps({"rows": ROWS, "matrix": a.ravel().tolist(), "foldOf": folds.astype(int).tolist()})[:-1]
    return start + ', "cases": [\n' + ",\n".join(json.dumps(case) for case in cases) + "\n]}\n"


if __name__ == "__main__":
    (ROOT / "models" / "glm" / "testdata" / "validation.json").write_text(answers())
