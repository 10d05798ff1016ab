"""Records the coefficients of glmnet, glum and survival::coxph for Cox models, proportions, offsets, many responses and relaxed fits."""

import json
import subprocess
from typing import TypedDict

import glum
import numpy as np

from fixtures import for_r
from problems import Array
from report import ROOT

ROWS, COLUMNS, LAMBDAS = 90, 8, [0.1, 0.03, 0.005]


class Survival(TypedDict, total=False):
    events: list[float]
    entry: list[float]
    strata: list[int]
    ties: str


class Options(TypedDict, total=False):
    """The fields of glm.PathOptions that a recorded case sets."""

    loss: str
    lambdas: list[float]
    l1Ratio: float
    standardize: bool
    weights: list[float]
    offset: list[float]
    offsets: list[list[float]]
    factors: list[float]
    lower: list[float]
    trials: list[float]
    tweediePower: float
    lossParameters: dict[str, float]
    survival: Survival
    otherResponses: list[list[float]]
    groupClasses: bool
    relax: bool
    blend: float


class Case(TypedDict, total=False):
    peer: str
    options: Options
    response: list[float]
    coefficients: list[list[float]]  # for each λ: the intercepts, and then each column with its classes together
    concordance: float
    survivalAt: list[float]  # the first row's survival at the times 2, 5 and 9


def in_r(script: str) -> Array:
    script = f'suppressMessages({{library(glmnet); library(survival)}})\n{script}\ncat(sprintf("%.17g", out))'
    return np.array(subprocess.run(["Rscript", "-"], input=script, stdout=subprocess.PIPE, text=True, check=True, timeout=120).stdout.split(), float)


def surv(y: Array, s: Survival) -> str:
    return f"Surv({for_r(s['entry']) + ', ' if 'entry' in s else ''}{for_r(y)}, {for_r(s['events'])})"


def glmnet(a: Array, y: Array, o: Options) -> Case:
    response, family = for_r(y), {"squared": "gaussian", "logistic": "binomial", "multi-task": "mgaussian"}.get(o["loss"], o["loss"])
    if "survival" in o:
        response = f"stratifySurv({surv(y, s)}, {for_r(s['strata'])})" if "strata" in (s := o["survival"]) else surv(y, s)
    elif o["loss"] == "binomial":
        response = f"cbind({for_r(np.array(o.get('trials', 1)) - y)}, {response})"
    elif "otherResponses" in o:
        response = f"matrix({for_r(np.c_[y, *o['otherResponses']])}, {ROWS})"
    factors, offset = o.get("factors", [1.0] * COLUMNS), for_r(o["offset"]) if "offset" in o else "NULL"
    if "offsets" in o:
        offset = f"matrix({for_r(np.transpose(o['offsets']))}, {ROWS})"
    numbers = in_r(f"""glmnet.control(fdev = 0, devmax = 1, pmin = 1e-15, epsnr = 1e-15, mxitnr = 500)
        f <- glmnet(matrix({for_r(a)}, {ROWS}), {response}, family = "{family}", weights = {for_r(o.get("weights", [1] * ROWS))},
            lambda = {for_r(np.array(o["lambdas"]) * np.mean(factors))}, alpha = {o.get("l1Ratio", 1)}, penalty.factor = {for_r(factors)},
            lower.limits = {for_r(o.get("lower", -np.inf))}, offset = {offset}, thresh = 1e-20, maxit = 1e7,
            standardize = {int(o.get("standardize", False))} == 1, type.multinomial = "grouped", relax = {int("relax" in o)} == 1)
        x <- coef(f{f", gamma = {o['blend']}" if "relax" in o else ""})
        out <- c(sapply(if (is.list(x)) x else list(x), as.vector))""")
    terms = COLUMNS + ("survival" not in o)
    table = numbers.reshape(-1, len(o["lambdas"]), terms).transpose(1, 2, 0).reshape(len(o["lambdas"]), -1)
    return {
        "peer": "glmnet",
        "options": o,
        "response": y.tolist(),
        "coefficients": (np.pad(table, ((0, 0), (1, 0))) if "survival" in o else table).tolist(),
    }


def coxph(a: Array, y: Array, o: Options) -> Case:
    s = o["survival"]
    numbers = in_r(f"""d <- data.frame(matrix({for_r(a)}, {ROWS}), s = {for_r(s.get("strata", [0] * ROWS))},
        w = {for_r(o.get("weights", [1] * ROWS))})
        f <- coxph({surv(y, s)} ~ {" + ".join(f"X{j + 1}" for j in range(COLUMNS))}{" + strata(s)" * ("strata" in s)}, d,
            weights = w, ties = "{s["ties"]}",
            robust = FALSE, control = coxph.control(eps = 1e-11, toler.chol = 1e-13))
        h <- basehaz(f, centered = FALSE)
        if (!is.null(h$strata)) h <- h[h$strata == paste0("s=", d$s[1]), ]
        hazards <- stepfun(h$time, c(0, h$hazard))(c(2, 5, 9)) * exp(sum(d[1, 1:{COLUMNS}] * coef(f)))
        out <- c(coef(f), concordance(f)$concordance, exp(-hazards))""")
    answers: Case = {"coefficients": [[0, *numbers[:COLUMNS]]], "concordance": numbers[COLUMNS], "survivalAt": numbers[COLUMNS + 1 :].tolist()}
    return answers | {"peer": "coxph", "options": o | {"lambdas": [0]}, "response": y.tolist()}


def with_glum(a: Array, y: Array, o: Options) -> Case:
    table = []
    for strength in o["lambdas"]:
        family = glum.TweedieDistribution(o.get("tweediePower", 2))
        if o["loss"] == "negative-binomial":
            family = glum.NegativeBinomialDistribution(theta=o["lossParameters"]["dispersion"])
        model = glum.GeneralizedLinearRegressor(family=family, link="log", alpha=strength, l1_ratio=o["l1Ratio"], gradient_tol=1e-11)
        model.fit(a, y, sample_weight=np.array(o["weights"]), offset=np.array(o["offset"]))
        table.append([float(model.intercept_), *model.coef_])
    return {"peer": "glum", "options": o, "response": y.tolist(), "coefficients": table}


def answers() -> str:
    random = np.random.default_rng(2)
    a = np.round(random.normal(size=(ROWS, COLUMNS)) * random.uniform(0.5, 2, COLUMNS) + 0.5, 2) * (random.random((ROWS, COLUMNS)) < 0.7)
    z, noise = a[:, :4] @ [0.6, -0.5, 0.3, 0.2], random.normal(size=(3, ROWS))
    weighed: Options = {"weights": random.integers(1, 5, ROWS).astype(float).tolist()}
    shifted: Options = {"offset": np.round(random.normal(size=ROWS) / 2, 2).tolist()}
    terms: Options = {"factors": [0, 1, 0.5, 2, 1, 1, 1, 1], "lower": [-0.2], "standardize": True}
    path: Options = {"lambdas": LAMBDAS}
    times, cases = np.ceil(8 * random.exponential(np.exp(-z)) ** 0.7), list[Case]()
    censored: Survival = {"events": (1.0 * (random.random(ROWS) < 0.75)).tolist(), "ties": "breslow"}
    late: Survival = {"entry": np.floor(times * random.random(ROWS) ** 2).tolist()}
    apart: Survival = {"strata": random.integers(1, 4, ROWS).tolist()}
    for more in Options(), weighed | shifted | {"l1Ratio": 0.5}, terms:
        cases.append(glmnet(a, times, path | more | {"loss": "cox", "survival": censored}))
    for s in censored, censored | late | apart:
        cases.append(coxph(a, times, weighed | {"loss": "cox", "survival": s}))
    for s in censored, censored | late, censored | apart, censored | late | apart:
        cases += [coxph(a, times, more | {"loss": "cox", "survival": s | {"ties": "efron"}}) for more in (Options(), weighed)]
    trials = random.integers(1, 9, ROWS)
    successes = random.binomial(trials, 1 / (1 + np.exp(-z))).astype(float)
    cases.append(glmnet(a, successes, path | weighed | {"loss": "binomial", "trials": trials.tolist()}))
    cases.append(glmnet(a, successes / trials, path | weighed | shifted | terms | {"loss": "binomial"}))
    plain = {"squared": np.round(z + noise[0], 2), "logistic": 1.0 * (z + 2 * noise[0] > 0), "poisson": random.poisson(np.exp(z / 2)).astype(float)}
    for loss, y in plain.items():
        cases.append(glmnet(a, y, path | weighed | shifted | {"loss": loss}))
        cases += [glmnet(a, y, path | weighed | {"loss": loss, "relax": True, "blend": blend}) for blend in (0.25, 0.5)]
    for more in Options(), weighed | {"standardize": True, "factors": [3, 1, 0.5, 2, 1, 1, 1, 1]}:
        cases.append(
            glmnet(
                a, plain["squared"], path | more | {"loss": "multi-task", "otherResponses": np.round([noise[1] - z, a[:, 5] + noise[2]], 2).tolist()}
            )
        )
        cases.append(glmnet(a, np.digitize(z + noise[1], [-0.4, 0.8]).astype(float), path | more | {"loss": "multinomial", "groupClasses": True}))
    sizes = np.round(random.gamma(2, np.exp(z / 2)), 3)
    cases.append(with_glum(a, sizes, path | weighed | shifted | {"loss": "gamma", "l1Ratio": 1}))
    for power, share in (1.5, 1.0), (1.1, 0.4), (1.9, 0.0):
        cases.append(with_glum(a, sizes * (noise[0] > -0.3), path | weighed | shifted | {"loss": "tweedie", "tweediePower": power, "l1Ratio": share}))
    offsets = np.round(random.normal(size=(3, ROWS)), 2).tolist()
    classes, second = np.digitize(z + noise[1], [-0.4, 0.8]).astype(float), np.round(noise[1] - z, 2).tolist()
    cases.append(glmnet(a, classes, path | weighed | {"loss": "multinomial", "groupClasses": True, "offsets": offsets}))
    cases.append(glmnet(a, plain["squared"], path | weighed | {"loss": "multi-task", "otherResponses": [second], "offsets": offsets[:2]}))
    for theta, share in (0.5, 1.0), (0.01, 0.4), (4.0, 0.0):
        counts = random.negative_binomial(1 / theta, 1 / (1 + theta * np.exp(1 + z / 2))).astype(float)
        overdispersed: Options = {"loss": "negative-binomial", "lossParameters": {"dispersion": theta}, "l1Ratio": share}
        cases.append(with_glum(a, counts, path | weighed | shifted | overdispersed))
    return (
        json.dumps({"rows": ROWS, "matrix": a.ravel().tolist()})[:-1] + ', "cases": [\n' + ",\n".join(json.dumps(case) for case in cases) + "\n]}\n"
    )


if __name__ == "__main__":
    (ROOT / "models" / "glm" / "testdata" / "families.json").write_text(answers())
