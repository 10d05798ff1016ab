"""Times paths of Cox, Tweedie and the like beside the fastest peer. The arguments are a seed, and then any of the losses."""

import sys
import time
from collections.abc import Iterator, Mapping
from functools import partial

import adelie
import glum
import numpy as np
import scipy.sparse as sp
import skglm
from scipy.special import expit, logsumexp, softmax, xlogy
from skglm.utils.jit_compilation import compiled_clone

from fits import in_turns, times
from jobs import loosest
from ours import Worker
from problems import Answer, Array, Data, Problem, text_file
from report import WORK, geometric_mean, milliseconds, table
from rivals import Glmnet, Models, Solve, Solver, export_for_r, timed
from tuning import LIMIT, remembered

SHAPES = {"tall": "--rows=10000 --columns=100", "wide": "--rows=300 --columns=5000"}
LOSSES = ["cox", "tweedie", "gamma", "binomial", "multi-task", "grouped"]  # "grouped" is multinomial with grouped classes
ACCURACY, OUTPUTS = "1e-06", 4


class Family(Problem):
    """A path whose response is drawn from the loss's own model. y is the response as glmnet takes it, but transposed."""

    def __post_init__(self) -> None:
        self.key, a, random = f"{self.data.name}-{self.loss}", self.data.dense, np.random.default_rng(1)
        self.classes = OUTPUTS if self.loss in ("multi-task", "grouped") else 1
        z = a[:, random.choice(a.shape[1], 15, replace=False)] @ random.normal(size=(15, self.classes))
        z /= z.std()
        self.target = self.draw(z, random)
        self.y = self.target[:, 0]
        mean = self.target.mean(axis=0)
        intercept = {"cox": np.zeros(1), "multi-task": mean, "binomial": np.log(np.abs(mean / (1 - mean)))}.get(self.loss, np.log(np.abs(mean)))
        self.null, slopes = self.evaluate(np.tile(intercept, (len(a), 1)))
        self.lambda_max = np.linalg.norm(a.T @ slopes, axis=1).max() / len(a)
        self.lambdas = self.lambda_max * np.geomspace(1, 0.05 if len(a) < a.shape[1] else 1e-4, 100)
        if self.loss == "grouped":
            self.y = self.target.argmax(axis=1).astype(float)

    def draw(self, z: Array, random: np.random.Generator) -> Array:
        if self.loss == "cox":  # the times have no ties, since the peers treat ties differently
            return np.asarray(np.c_[random.exponential(np.exp(-z)), random.random(len(z)) < 0.7])
        if self.loss == "grouped":
            return np.asarray(np.eye(OUTPUTS)[np.argmax(z + random.gumbel(size=z.shape), axis=1)])
        if self.loss == "tweedie":
            return np.asarray(random.gamma(random.poisson(np.exp(z / 2)), np.exp(z / 2)))
        return np.asarray(
            {"gamma": random.gamma(2, np.exp(z)), "binomial": random.binomial(5, expit(z)) / 5}.get(self.loss, z + random.normal(size=z.shape))
        )

    def evaluate(self, z: Array) -> tuple[float, Array]:
        """Return the mean loss, and each row's slopes."""
        y = self.target
        if self.loss == "cox":
            order = np.argsort(-y[:, 0])
            events, links, slopes = y[order, 1], z[order, 0], np.empty_like(z)
            totals = np.logaddexp.accumulate(links)
            slopes[order, 0] = np.exp(links) * np.cumsum((events * np.exp(-totals))[::-1])[::-1] - events
            return float(np.mean(events * (totals - links))), slopes
        if self.loss == "tweedie":
            losses, slopes = 2 * y * np.exp(-z / 2) + 2 * np.exp(z / 2) - 4 * np.sqrt(y), np.exp(z / 2) - y * np.exp(-z / 2)
        elif self.loss == "gamma":
            losses, slopes = y * np.exp(-z) + z - np.log(y) - 1, 1 - y * np.exp(-z)
        elif self.loss == "binomial":
            losses, slopes = np.logaddexp(0, z) - y * z + xlogy(y, y) + xlogy(1 - y, 1 - y), expit(z) - y
        elif self.loss == "grouped":
            losses, slopes = y * (logsumexp(z, axis=1, keepdims=True) - z), softmax(z, axis=1) - y
        else:
            losses, slopes = (z - y) ** 2 / 2, z - y
        return float(losses.sum() / len(y)), slopes

    def objectives(self, answer: Answer) -> Array:
        models = zip(answer[0].toarray().reshape(len(answer[1]), -1, self.classes), answer[1], self.lambdas, strict=False)
        return np.array([self.evaluate(self.data.dense @ x + b)[0] + strength * np.linalg.norm(x, axis=1).sum() for x, b, strength in models])

    def options(self) -> Mapping[str, object]:
        return {
            "loss": "multinomial" if self.loss == "grouped" else self.loss,
            "groupClasses": self.loss == "grouped",
            "survival": {"events": self.target[:, 1].tolist() if self.loss == "cox" else None},
            "otherResponses": self.target.T[1:].tolist() if self.loss == "multi-task" else None,
        }


def with_glmnet(p: Family) -> Solve:
    solve = Glmnet(p, 0)
    (np.c_[1 - p.y, p.y] if p.loss == "binomial" else p.target).T.tofile(solve.folder / "response")
    return solve


def with_adelie(p: Family) -> Solve:
    a, y, scale = adelie.matrix.dense(p.data.dense), np.ascontiguousarray(p.target), 1 / p.classes  # its loss is a mean over the outputs
    if p.loss == "cox":
        family = adelie.glm.cox(np.zeros(len(y)), y[:, 0].copy(), y[:, 1].copy(), tie_method="breslow")
    else:
        family = (
            adelie.glm.binomial(p.y.copy()) if p.classes == 1 else adelie.glm.multinomial(y) if p.loss == "grouped" else adelie.glm.multigaussian(y)
        )
    adelie.logger.logger.disabled = True

    def solve(tolerance: float) -> tuple[float, Answer]:
        began = time.perf_counter()
        state = adelie.grpnet(
            a, family, lmda_path=p.lambdas * scale, penalty=np.ones(p.data.columns), tol=tolerance, irls_tol=tolerance, max_iters=10**9,
            adev_tol=1, ddev_tol=0, early_exit=False, progress_bar=False, n_threads=1,
        )  # fmt: skip
        return time.perf_counter() - began, (sp.csr_matrix(state.betas), np.array(state.intercepts))

    return solve


def with_glum(p: Family, tolerance: float) -> Models:
    family = {"tweedie": glum.TweedieDistribution(1.5), "gamma": glum.TweedieDistribution(2)}.get(p.loss, p.loss)
    model = glum.GeneralizedLinearRegressor(family=family, alpha=p.lambdas.tolist(), alpha_search=True, l1_ratio=1, gradient_tol=tolerance).fit(
        p.data.dense, p.y
    )
    return list(zip(model.coef_path_, model.intercept_path_, strict=True))


def with_skglm(p: Family, lambdas: Array, tolerance: float) -> Models:
    a, many, intercept = p.data.dense, p.classes > 1, p.loss != "cox"
    datafit = compiled_clone({"cox": skglm.datafits.Cox, "gamma": skglm.datafits.Gamma, "multi-task": skglm.datafits.QuadraticMultiTask}[p.loss]())
    penalty = compiled_clone(skglm.penalties.L2_1(1.0) if many else skglm.penalties.L1(1.0))
    solver = (skglm.solvers.MultiTaskBCD if many else skglm.solvers.ProxNewton)(tol=tolerance * p.lambda_max, max_iter=1000, fit_intercept=intercept)
    y, outputs, models = p.y.copy() if p.loss == "gamma" else np.asfortranarray(p.target), (p.classes,) * many, []
    w, image = np.zeros((a.shape[1] + intercept, *outputs)), np.zeros((len(a), *outputs))
    if p.loss == "cox":
        datafit.initialize(a, y)
    for penalty.alpha in lambdas:
        w = solver._solve(a, y, datafit, penalty, w, image)[0]
        models.append((w[: a.shape[1]].flatten(), w[-1] * intercept))
    return models


def rivals(p: Family) -> Iterator[Solver]:
    if p.loss not in ("tweedie", "gamma"):
        yield Solver("adelie", partial(with_adelie, p), 1e-4)
    if p.loss != "tweedie":
        yield Solver("glmnet", partial(with_glmnet, p), 1e-4)
    if p.loss in ("tweedie", "gamma", "binomial"):
        yield Solver("glum", lambda: timed(partial(with_glum, p)), 1e-2)
    if p.loss in ("cox", "gamma", "multi-task"):
        with_skglm(p, p.lambdas[5:6], 1e-3)  # compiles skglm's kernels
        yield Solver("skglm", lambda: timed(partial(with_skglm, p, p.lambdas)), 1e-2)


def duel(p: Family, worker: Worker) -> tuple[float, str, float]:
    """Return Reprise's seconds, the name of the fastest peer, and that peer's seconds."""
    optima = p.objectives(worker.solver(p)(1e-8)[1])
    if not worker.optimal:
        raise RuntimeError(f"{p.key}: the optima are not certified")
    contenders = {"Reprise": (worker.solver(p), loosest(p, worker.solver(p), 2, optima)[0])}
    for name, (tolerance, _) in sorted(remembered(p, rivals(p), optima, [ACCURACY])[ACCURACY].items(), key=lambda item: item[1][1])[:1]:
        contenders[name] = next(solver for solver in rivals(p) if solver.name == name).start(), tolerance
    seconds = in_turns(p, contenders, optima, ACCURACY)
    return seconds.pop("Reprise"), *next(iter(seconds.items()), ("(none)", LIMIT))


def main(seed: str, losses: list[str]) -> None:
    rows, ratios = [["Data", "Loss", "Reprise, ms", "Fastest peer, ms", "Speed-up"]], list[float]()
    for shape, recipe in SHAPES.items():
        text_file(name := f"family-{shape}-{seed}", f"{recipe} --correlation=0.5 --seed={seed}")
        export_for_r(data := Data(name))
        worker = Worker(data)
        for loss in losses:
            own, peer, theirs = duel(Family(data, loss, "path"), worker)
            rows.append([shape, loss, milliseconds(own), f"{milliseconds(theirs)} {peer}", times(theirs / own)])
            ratios.append(theirs / own)
            print(*rows[-1], file=sys.stderr, flush=True)
    (WORK / "families.md").write_text(text := table(rows) + f"\nGeometric mean {geometric_mean(ratios):.2f}×, worst {min(ratios):.2f}×\n")
    print(text)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:] or LOSSES)
