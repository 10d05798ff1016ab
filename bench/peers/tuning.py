"""Finds the loosest tolerance at which each solver reaches each accuracy."""

import json
import math
import multiprocessing
import os
import signal
import statistics
from collections.abc import Iterable
from multiprocessing.connection import Connection

import numpy as np

from problems import Array, Problem
from report import WORK
from rivals import Solve, Solver

ACCURACIES = ["1e-06", "1e-10"]
LIMIT = 15.0  # seconds for one solve
Settings = dict[str, dict[str, tuple[float, float]]]  # for each accuracy and solver, a tolerance and its seconds


def error(p: Problem, solve: Solve, tolerance: float, optima: Array) -> tuple[float, float]:
    """Return the seconds of one solve, and its worst error as a share of the null objective."""
    seconds, answer = solve(tolerance)
    if len(answer[1]) != len(optima):
        return seconds, math.inf
    return seconds, float(np.max(p.objectives(answer) - optima) / p.null)


def climb(p: Problem, solver: Solver, optima: Array, limit: float, accuracies: list[str], pipe: Connection) -> None:
    os.setpgid(0, 0)
    solve, wanted = solver.start(), list(accuracies)

    def limited(tolerance: float) -> tuple[float, tuple]:
        signal.setitimer(signal.ITIMER_REAL, limit + 0.3)  # the alarm ends this process
        result = solve(tolerance)
        signal.setitimer(signal.ITIMER_REAL, 0)
        return result

    for tolerance in [float(f"{solver.loosest * 10.0**-k:g}") for k in range(18 if solver.loosest else 1)]:
        seconds, worst = error(p, limited, tolerance, optima)
        while wanted and worst < float(wanted[0]):
            if seconds < 0.1:
                seconds = statistics.median(solve(tolerance)[0] for _ in range(3))
            pipe.send((wanted.pop(0), tolerance, seconds))
        if not wanted or seconds > limit and tolerance < solver.loosest:
            return


def tune(p: Problem, solvers: Iterable[Solver], optima: Array, accuracies: list[str], longest: float = LIMIT) -> Settings:
    """Find each solver's tolerance and time for each accuracy.

    A solver is dropped once a solve takes the longest time allowed, or 1.5 times the best time for the highest accuracy.
    """
    found: Settings = {accuracy: {} for accuracy in accuracies}
    for solver in solvers:
        limit = min([longest] + [1.5 * seconds + 0.01 for _, seconds in found[accuracies[-1]].values()])
        reader, writer = multiprocessing.Pipe(False)
        child = multiprocessing.get_context("fork").Process(target=climb, args=(p, solver, optima, limit, accuracies, writer))
        child.start()
        child.join()
        while reader.poll():
            accuracy, tolerance, seconds = reader.recv()
            found[accuracy][solver.name] = tolerance, seconds
        try:
            os.killpg(child.pid or 0, signal.SIGKILL)  # ends any process that the child started
        except ProcessLookupError:
            pass
        if child.exitcode not in (0, -signal.SIGALRM):
            raise RuntimeError(f"{solver.name} failed on {p.key}")
    return found


def remembered(p: Problem, solvers: Iterable[Solver], optima: Array, accuracies: list[str] = ACCURACIES, longest: float = LIMIT) -> Settings:
    """Return the result of tune, cached in a file. The peers' versions are pinned, so the search is needed only once."""
    path = WORK / "tuning" / f"{p.key}.json"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(tune(p, solvers, optima, accuracies, longest)))
    settings: Settings = json.loads(path.read_text())
    return settings
