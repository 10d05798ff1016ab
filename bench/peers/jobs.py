"""Times cross-validation, and paths of other losses and penalties. The arguments are some of: cv, losses, groups."""

import statistics
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.special import logsumexp, xlogy

from ours import Worker
from problems import FOLDS, LOSSES, Answer, Array, Data, Problem
from report import WORK, milliseconds, table
from rivals import Glmnet, Solve, adelie_path, export_for_r
from tuning import error

ACCURACY, PATIENCE = 1e-6, 150.0
OUR_DEFAULT, GLMNET_DEFAULT = 1e-6, 1e-7
Row = list[str]


class Variation(Problem):
    """A path with Poisson or multinomial loss, or with groups."""

    def __post_init__(self) -> None:
        self.key, a = f"{self.data.name}-{self.loss}-{self.group_size}", self.data.matrix
        self.y = self.data.response(self.loss) if self.loss in LOSSES else self.data.labels
        if self.loss == "multinomial":
            values, codes = np.unique(self.y, return_inverse=True)
            self.classes, target, self.y = len(values), np.eye(len(values))[codes], codes.astype(float)
        else:
            target = ((self.y + 1) / 2 if self.loss == "logistic" else self.y)[:, None]
        mean = target.mean(axis=0)
        self.sizes = np.bincount(np.arange(self.data.columns * self.classes) // self.group_size)
        gradient = np.asarray(a.T @ (target - mean)).reshape(1, -1) / self.data.rows
        self.lambda_max = np.max(self.norms(gradient) / np.sqrt(self.sizes))
        self.lambdas = self.lambda_max * np.geomspace(1, 1e-2 if self.data.rows < self.data.columns else 1e-4, 100)
        intercept = mean if self.loss == "squared" else np.log(mean / (1 - mean) if self.loss == "logistic" else mean)
        self.null = self.objectives((sp.csr_matrix(gradient.shape), intercept[None]))[0]

    def norms(self, x: Array) -> Array:
        return np.asarray(np.sqrt(np.add.reduceat(x**2, np.arange(0, x.shape[1], self.group_size), axis=1)))

    def objectives(self, answer: Answer) -> Array:
        values, y = [], self.y
        for x, intercept, strength in zip(answer[0].toarray(), answer[1], self.lambdas, strict=False):
            scores = self.data.matrix @ x.reshape(-1, self.classes) + intercept
            if self.loss == "multinomial":
                losses = logsumexp(scores, axis=1) - scores[np.arange(len(y)), y.astype(int)]
            elif self.loss == "poisson":
                losses = np.exp(scores[:, 0]) - y - y * scores[:, 0] + xlogy(y, y)
            else:
                losses = (scores[:, 0] - y) ** 2 / 2 if self.loss == "squared" else np.logaddexp(0, -y * scores[:, 0])
            values.append(losses.mean() + strength * self.norms(x[None])[0] @ np.sqrt(self.sizes))
        return np.array(values)


def loosest(p: Problem, solve: Solve, first: int, optima: Array) -> tuple[float, bool]:
    """Tighten the tolerance tenfold until the path is accurate or too slow. Return that tolerance, and whether the path was accurate."""
    for tolerance in [float(f"1e-{k}") for k in range(first, 17)]:
        seconds, worst = error(p, solve, tolerance, optima)
        print(f"{p.key} at {tolerance:g}: {seconds:.3g} s, off by {worst:.2g}", file=sys.stderr, flush=True)
        if worst < ACCURACY or seconds > PATIENCE / (1 if isinstance(p, Variation) else FOLDS):
            break
    return tolerance, worst < ACCURACY


def compare(ours: Sequence[float], theirs: Sequence[float], accurate: bool) -> Row:
    own, peer, over = statistics.median(ours), statistics.median(theirs), "" if accurate else "over "
    return [milliseconds(own), over + milliseconds(peer), f"{over}{peer / own:.1f}×"]


def validate(p: Problem, worker: Worker, peer: Glmnet, tolerance: float, threshold: float) -> tuple[list[float], list[float], float]:
    """Time cross-validation. Return Reprise's seconds for each turn, glmnet's, and the largest relative difference between their curves."""
    ours, theirs, folds = list[float](), list[float](), p.data.folds()
    while len(ours) < 5 and sum(theirs) < 5:
        reply, (seconds, curve) = worker.ask(p, tolerance, {}, folds), peer.validate(threshold, folds)
        if not worker.optimal:
            raise RuntimeError(f"{p.key}: some fold is not certified")
        ours, theirs = [*ours, reply["seconds"]], [*theirs, seconds]
    return ours, theirs, float(np.max(np.abs(curve / reply["curve"] - 1)))


def validations() -> Iterator[Row]:
    yield ["Data", "Loss", "Reprise, ms", "cv.glmnet, ms", "Speed-up", "The curves differ by", "Speed-up at default tolerances"]
    for name in "golub", "all", "spam", "madelon", "a9a", "mushrooms", "phishing", "rcv1_sample":
        export_for_r(data := Data(name))
        worker = Worker(data)
        for loss in LOSSES:
            p = Problem(data, loss, "path")
            optima, peer = worker.optima(p), Glmnet(p, 0)
            (own, _), (threshold, accurate) = loosest(p, worker.solver(p), 2, optima), loosest(p, peer, 4, optima)
            ours, theirs, apart = validate(p, worker, peer, own, threshold)
            usual = compare(*validate(p, worker, peer, OUR_DEFAULT, GLMNET_DEFAULT)[:2], True)[-1]
            yield (row := [name, loss, *compare(ours, theirs, accurate), f"{apart:.2%}", usual])
            print(*row, file=sys.stderr, flush=True)


def paths(cases: Sequence[tuple[str, str, int]]) -> Iterator[Row]:
    yield ["Data", "Loss", "Group size", "Peer", "Reprise, ms", "Peer, ms", "Speed-up"]
    for name, loss, size in cases:
        export_for_r(data := Data(name))
        p, worker = Variation(data, loss, "path", size), Worker(data)
        optima = p.objectives(worker.solver(p, threads=2, seconds=900)(ACCURACY / 30)[1])
        if not worker.optimal:
            raise RuntimeError(f"{p.key}: the optima are not certified")
        own, _ = loosest(p, worker.solver(p), 2, optima)
        starts: dict[str, Callable[[], Solve]] = {"glmnet": partial(Glmnet, p, 0), "adelie": partial(adelie_path, p, 0)}
        for peer in ["adelie"] if size > 1 else ["glmnet"] if p.classes > 1 else starts:
            tolerance, accurate = loosest(p, solve := starts[peer](), 4, optima)
            ours, theirs = list[float](), list[float]()
            while len(ours) < 5 and sum(ours + theirs) < 20:
                ours, theirs = [*ours, worker.solver(p)(own)[0]], [*theirs, solve(tolerance)[0]]
            yield [name, loss, str(size), peer, *compare(ours, theirs, accurate)]


JOBS = {
    "cv": validations(),
    "losses": paths([("randhie", "poisson", 1), ("digits", "multinomial", 1)]),
    "groups": paths([(name, loss, 5) for name in ("all", "spam", "madelon", "wide") for loss in LOSSES]),
}

if __name__ == "__main__":
    for job in sys.argv[1:]:
        (WORK / f"{job}.md").write_text(text := table(list(JOBS[job])))
        print(text, flush=True)
