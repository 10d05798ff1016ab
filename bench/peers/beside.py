"""Times the jobs other than the LASSO against the fastest peer. Arguments name the data sets to run, or cv. The default is all."""

import math
import statistics
import sys

import numpy as np

from beside_jobs import JOBS, Job, data_set
from beside_rivals import Quantreg, rivals
from ours import Worker
from problems import Array
from report import WORK, geometric_mean, milliseconds, table
from rivals import Solve
from tuning import error

PATIENCE, FOLDS = 10.0, 10


def loosest(p: Job, solve: Solve, first: float, optima: Array, limit: float) -> tuple[float, float, bool]:
    """Tighten the tolerance tenfold until a solve is accurate or too slow.

    Return that tolerance, its seconds, and whether it was accurate.
    """
    for tolerance in [float(f"{first * 10.0**-k:g}") for k in range(11 if first else 1)]:
        seconds, worst = error(p, solve, tolerance, optima)
        if worst < p.accuracy or seconds > limit:
            break
    return tolerance, seconds, worst < p.accuracy


def fastest_peer(p: Job, optima: Array) -> tuple[str, Solve, float]:
    """Return the name, solver and tolerance of the fastest accurate peer.

    If none is accurate, return the one whose last try was fastest.
    """
    found: list[tuple[bool, float, str, Solve, float]] = []
    for peer in rivals(p):
        limit = min([PATIENCE] + [1.5 * seconds + 0.01 for failed, seconds, *_ in found if not failed])
        solve = peer.start()
        tolerance, seconds, accurate = loosest(p, solve, peer.loosest, optima, limit)
        if accurate and seconds < 0.3:
            seconds = min(seconds, solve(tolerance)[0])
        found.append((not accurate, seconds, peer.name + ("" if accurate else ", not accurate"), solve, tolerance))
    _, _, name, solve, tolerance = min(found, key=lambda entry: entry[:2])
    return name, solve, tolerance


def optima_of(p: Job, worker: Worker) -> Array:
    optima = p.objectives(worker.solver(p, threads=2)(p.accuracy / 100)[1])
    if not worker.optimal:
        raise RuntimeError(f"{p.key}: the optima are not certified")
    return optima


def duel(p: Job, worker: Worker) -> tuple[list[str], float]:
    optima = optima_of(p, worker)
    own, _, accurate = loosest(p, worker.solver(p), 0.1, optima, math.inf)
    assert accurate, p.key
    peer, solve, tolerance = fastest_peer(p, optima)
    ours, theirs = list[float](), list[float]()
    while len(ours) < 9 and sum(ours + theirs) < 2:
        ours, theirs = [*ours, worker.solver(p)(own)[0]], [*theirs, solve(tolerance)[0]]
    mine, other = statistics.median(ours), statistics.median(theirs)
    loss = f"quantile {p.tau}" if p.loss == "quantile" else p.loss
    return [p.data.name, loss, p.task, milliseconds(mine), peer, milliseconds(other), f"{other / mine:.2f}×"], other / mine


def quantile_validation() -> str:
    """Time cross-validation of a quantile regression.

    Reprise and the peer each fit the default path without each fold, and on all the rows.
    """
    p = Job(data_set("five"), "quantile", "lasso path")
    worker = Worker(p.data)
    optima = optima_of(p, worker)
    own, _, _ = loosest(p, worker.solver(p), 0.1, optima, math.inf)
    peer, _, tolerance = fastest_peer(p, optima)
    mine = worker.ask(p, own, {}, (np.arange(p.data.rows) % FOLDS + 1).tolist())["seconds"]
    other = Quantreg(p, peer.split("(")[1].split(")")[0], FOLDS)(tolerance)[0]
    return f"Ten-fold cv of a quantile path on 10000 × 5: {milliseconds(mine)} ms, against {milliseconds(other)} ms for {peer}: {other / mine:.1f}×\n"


def main() -> None:
    names = sys.argv[1:] or [*JOBS, "cv"]
    rows, ratios = [["Data", "Loss", "Penalty", "Reprise, ms", "Fastest peer", "Its ms", "Speed-up"]], list[float]()
    for name in (name for name in names if name != "cv"):
        data = data_set(name)
        worker = Worker(data)
        for loss, task, tau in JOBS[name]:
            row, ratio = duel(Job(data, loss, task, tau=tau), worker)
            rows, ratios = [*rows, row], [*ratios, ratio]
            print(*row, sep="  ", file=sys.stderr, flush=True)
    text = table(rows) + f"\nOver {len(ratios)} jobs: geometric mean {geometric_mean(ratios):.2f}×, worst {min(ratios):.2f}×\n" if ratios else ""
    text += quantile_validation() if "cv" in names else ""
    (WORK / "beside.md").write_text(text)
    print(text)


if __name__ == "__main__":
    main()
