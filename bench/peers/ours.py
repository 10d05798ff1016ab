"""Reprise as one more solver, served by the Go program in worker/."""

import json
import re
import subprocess
from pathlib import Path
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
    route: str
    seconds: float
    measures: bool
    rows: int


class Reply(TypedDict):
    seconds: float
    optimal: bool
    intercepts: list[float]
    starts: list[int]
    indices: list[int]
    values: list[float]
    curve: list[float]
    trace: list[tuple[float, float]]
    readSeconds: float
    matrixBytes: float


class Worker:
    """A Go process that holds one data set in memory. The process ends when this object is freed."""

    def __init__(self, data: Data, program: str = "worker") -> None:
        self.process = subprocess.Popen([WORK / program, data.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.key, self.optimal = "", False

    def __del__(self) -> None:
        self.process.kill()
        self.process.wait()

    def ask(self, p: Problem, tolerance: float, variant: Variant, folds: list[int] | None = None) -> Reply:
        assert self.process.stdout
        usual = Variant(backend="native", method="auto", threads=1, workingSet=False, without="", route="", seconds=120, measures=False, rows=0)
        data = {} if self.key == p.key else {"response": p.y.tolist(), "lambdas": p.lambdas.tolist(), **p.options()}
        print(json.dumps({**usual, **variant, **data, "tolerance": tolerance, "folds": folds}), file=self.process.stdin, flush=True)
        reply: Reply = json.loads(self.process.stdout.readline())
        self.key, self.optimal = p.key, reply["optimal"]
        return reply

    def solver(self, p: Problem, **variant: Unpack[Variant]) -> Solve:
        def solve(tolerance: float) -> tuple[float, Answer]:
            reply = self.ask(p, tolerance, variant)
            shape = len(p.lambdas), p.data.columns * p.classes
            x = sp.csr_matrix((reply["values"], reply["indices"], reply["starts"]), shape, dtype=float)
            return reply["seconds"], (x, p.by_class(np.array(reply["intercepts"], dtype=float)))

        return solve

    def peak_memory(self) -> int:
        """Return the most bytes that the process has had resident since the last request with `measures`."""
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[0])

    def optima(self, p: Problem, proof: float = 1e-11) -> Array:
        """Return a lower bound on the optimal objective for each λ.

        The checker proves each to be within `proof` times the null objective of the optimum.
        """
        path = WORK / "optima" / f"{p.key}.npy"
        if not path.exists():
            answer = self.solver(p, threads=2, seconds=600)(proof / 10)[1]
            bounds = p.lower_bounds(answer)
            if (gap := np.max(p.objectives(answer) - bounds) / p.null) > proof:
                raise RuntimeError(f"{p.key}: the checker finds a gap of {gap:.2g}")
            path.parent.mkdir(exist_ok=True)
            np.save(path, bounds)
        return np.asarray(np.load(path))

    def tolerances(self, p: Problem, optima: Array) -> dict[str, float]:
        """Return, for each accuracy, the loosest tolerance that reaches it, among the powers of ten."""
        found: dict[str, float] = {}
        for tolerance in [float(f"1e-{k}") for k in range(2, 12)]:
            worst = error(p, self.solver(p), tolerance, optima)[1]
            found = {accuracy: tolerance for accuracy in ACCURACIES if worst < float(accuracy)} | found
            if len(found) == len(ACCURACIES):
                return found
        raise RuntimeError(f"{p.key}: Reprise is off by {worst:.2g}")
