"""Times SLOPE beside skglm, whose solver for it has no intercept and so gets its data centred beforehand."""

import sys
from collections.abc import Mapping
from functools import partial

import numpy as np
import skglm
from scipy.stats import norm
from skglm.utils.jit_compilation import compiled_clone

from fits import in_turns, times
from jobs import loosest
from ours import Worker
from problems import Answer, Array, Data, Problem
from report import milliseconds, table
from rivals import Models, Solver, timed
from tuning import LIMIT, remembered

RATE, ACCURACY = 0.1, "1e-06"


class Slope(Problem):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.key, self.centred = f"slope-{self.key}", np.asfortranarray(self.data.dense - self.data.dense.mean(axis=0))
        self.weights = norm.isf(np.arange(1, self.data.columns + 1) * RATE / (2 * self.data.columns))
        pulls = -np.sort(-np.abs(self.centred.T @ self.y)) / self.data.rows
        self.lambdas = float(self.task) * np.max(np.cumsum(pulls) / np.cumsum(self.weights), keepdims=True)

    def objectives(self, answer: Answer) -> Array:
        x = answer[0].toarray()[0]
        return np.asarray(np.var(self.centred @ x - self.y) / 2 + self.lambdas * (self.weights @ np.sort(np.abs(x))[::-1]))

    def options(self) -> Mapping[str, object]:
        return {"loss": "squared", "slopeFDR": RATE}


def with_skglm(p: Slope, tolerance: float) -> Models:
    datafit, penalty = compiled_clone(skglm.datafits.Quadratic()), compiled_clone(skglm.penalties.SLOPE(p.lambdas[0] * p.weights))
    datafit.initialize(p.centred, y := p.y - p.y.mean())
    return [(skglm.solvers.FISTA(max_iter=10**6, tol=tolerance, opt_strategy="fixpoint")._solve(p.centred, y, datafit, penalty)[0], 0)]


def duel(p: Slope, worker: Worker) -> list[str]:
    optima, peer = p.objectives(worker.solver(p)(1e-9)[1]), timed(partial(with_skglm, p))
    if not worker.optimal:
        raise RuntimeError(f"{p.key}: the optimum is not certified")
    peer(1e9)  # compiles skglm's kernels
    contenders = {"Reprise": (worker.solver(p), loosest(p, worker.solver(p), 2, optima)[0])}
    for tolerance, _ in remembered(p, [Solver("skglm", lambda: peer, 1e-2)], optima, [ACCURACY])[ACCURACY].values():
        contenders["skglm"] = peer, tolerance
    seconds = in_turns(p, contenders, optima, ACCURACY)
    own, theirs, over = seconds["Reprise"], seconds.get("skglm", LIMIT), "" if "skglm" in seconds else "over "
    return [p.data.name, p.task, milliseconds(own), over + milliseconds(theirs), over + times(theirs / own)]


if __name__ == "__main__":
    rows = [["Data", "λ/λ_max", "Reprise, ms", "skglm, ms", "Speed-up"]]
    for name in sys.argv[1:] or ["golub", "gasoline", "madelon", "mushrooms"]:
        data = Data(name)
        rows += [duel(Slope(data, "squared", ratio), Worker(data)) for ratio in ("0.1", "0.02")]
    print(table(rows))
