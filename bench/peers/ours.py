"""Reprise as one more solver, served by the Go program in worker/."""

import json
import subprocess
from typing import TypedDict, Unpack

import numpy as np
import scipy.sparse as sp

from problems import Answer, Array, Data, Problem
from report import WORK
from rivals import Solve
from tuning import ACCURACIES, error


class Variant(TypedDict, total=False):
    backend: str
    method: str
    threads: int
    workingSet: bool
    without: str
    seconds: float


class Worker:
    """Holds one data set in memory. It ends when this object goes."""

    def __init__(self, data: Data) -> None:
        self.process = subprocess.Popen([WORK / "worker", data.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.key, self.optimal = "", False

    def __del__(self) -> None:
        self.process.kill()
        self.process.wait()

    def solver(self, p: Problem, **variant: Unpack[Variant]) -> Solve:
        usual = Variant(backend="native", method="auto", threads=1, workingSet=False, without="", seconds=120)

        def solve(tolerance: float) -> tuple[float, Answer]:
            assert self.process.stdout
            data = {} if self.key == p.key else {"response": p.y.tolist(), "lambdas": p.lambdas.tolist(), "loss": p.loss}
            print(json.dumps({**usual, **variant, **data, "tolerance": tolerance}), file=self.process.stdin, flush=True)
            reply = json.loads(self.process.stdout.readline())
            self.key, self.optimal = p.key, reply["optimal"]
            x = sp.csr_matrix((reply["values"], reply["indices"], reply["starts"]), (len(p.lambdas), p.data.columns), dtype=float)
            return reply["seconds"], (x, np.array(reply["intercepts"], dtype=float))

        return solve

    def optima(self, p: Problem) -> Array:
        """Return lower bounds on the optimal objectives, which the checker proves to be within 1e-11 of them."""
        path = WORK / "optima" / f"{p.key}.npy"
        if not path.exists():
            answer = self.solver(p, threads=2, seconds=600)(1e-12)[1]
            bounds = p.lower_bounds(answer)
            if (gap := np.max(p.objectives(answer) - bounds) / p.null) > 1e-11:
                raise RuntimeError(f"{p.key}: the checker finds a gap of {gap:.2g}")
            path.parent.mkdir(exist_ok=True)
            np.save(path, bounds)
        return np.asarray(np.load(path))

    def tolerances(self, p: Problem, optima: Array) -> dict[str, float]:
        """Return the loosest power of ten that reaches each accuracy."""
        found: dict[str, float] = {}
        for tolerance in [float(f"1e-{k}") for k in range(2, 12)]:
            worst = error(p, self.solver(p), tolerance, optima)[1]
            found = {accuracy: tolerance for accuracy in ACCURACIES if worst < float(accuracy)} | found
            if len(found) == len(ACCURACIES):
                return found
        raise RuntimeError(f"{p.key}: Reprise is off by {worst:.2g}")
