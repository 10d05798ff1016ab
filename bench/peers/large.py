"""Times the fits that take seconds beside the fastest peer. The arguments are a seed, and then any kinds of data (all by default)."""

import json
import math
import os
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cache
from typing import Unpack

from large_data import FOLDER, KINDS, Large
from ours import Reply, Variant, Worker
from problems import Array, Problem
from report import WORK, geometric_mean, table
from rivals import Solver, export_for_r, liblinear, rivals, warm_up
from tuning import error, remembered

ACCURACIES = ["1e-04", "1e-06"]
TOLERANCE = 1e-6  # of the certified fit
POWERS_OF_TEN = [10.0**-power for power in range(1, 8)]  # the tolerances that we try
LIBLINEAR_DEFAULT = 0.01  # its tolerance for this problem
PEER_LIMIT = 60.0  # seconds for one solve
LONGEST_REPEATED = 15.0  # seconds, beyond which a peer is timed only once
# A shared machine's speed can drift by half within an hour, so the peers' last times serve only for a quick round of tuning.
USES_LAST_TIMES = bool(os.environ.get("QUICK"))
PEERS = ["adelie", "skglm", "LIBLINEAR", "celer", "glmnet"]  # the likely winners first, since their times set the limit for the others


@dataclass
class Result:
    """The measurements of one problem. Times are in seconds."""

    data: str
    is_dense: bool
    shape: str
    fit: str
    non_zeros: int
    ours: dict[str, float]  # for each accuracy
    peers: dict[str, tuple[str, float]]  # for each accuracy, the fastest peer and its time
    certified: float
    first_within: float  # the earliest time at which an objective was seen within the certified fit's tolerance, or NaN for a path
    two_threads: float  # the time of the certified fit
    one_read: float
    read_on_two_threads: float
    peak_memory: float  # as a multiple of the matrix
    tenth_of_rows: float  # the time of the certified fit to a tenth of the rows, or NaN for wide data
    on_go: tuple[float, float]  # the time and the peak memory of the certified fit on the Go back end
    default_liblinear: tuple[float, float] | None  # the time of LIBLINEAR at its default tolerance, and ours to the same objective

    def speed_up(self, accuracy: str) -> float:
        return self.peers[accuracy][1] / self.ours[accuracy]


def peers_of(p: Problem) -> Iterator[Solver]:
    """Prepare the peers, and yield them."""
    export_for_r(p.data)
    warm_up(p)
    chosen = [solver for solver in rivals(p) if solver.name.split()[0] in PEERS]
    yield from sorted(chosen, key=lambda solver: PEERS.index(solver.name.split()[0]))


def fastest_peers(p: Problem, optima: Array) -> dict[str, tuple[str, float]]:
    """Return, for each accuracy, the fastest peer and its time. If no peer finished, the time is the limit.

    The search for that peer and its tolerance is remembered. Its time is measured afresh, unless the run asks for the last one.
    """
    path = WORK / "tuning" / f"{p.key}-fastest.json"
    if not (USES_LAST_TIMES and path.exists()):
        found = remembered(p, peers_of(p), optima, ACCURACIES, PEER_LIMIT)
        solvers = {solver.name: solver for solver in peers_of(p)}

        @cache
        def time_of(name: str, tolerance: float) -> float:
            solve = solvers[name].start()
            seconds = solve(tolerance)[0]
            return seconds if seconds > LONGEST_REPEATED else min(seconds, solve(tolerance)[0])

        fastest = dict.fromkeys(ACCURACIES, ("(none)", PEER_LIMIT))
        for accuracy, settings in found.items():
            if settings:
                _, name, tolerance = min((seconds, name, tolerance) for name, (tolerance, seconds) in settings.items())
                fastest[accuracy] = name.split()[0], time_of(name, tolerance)
        path.write_text(json.dumps(fastest))
    return {accuracy: (name, seconds) for accuracy, (name, seconds) in json.loads(path.read_text()).items()}


def times_to_errors(p: Problem, worker: Worker, optima: Array, errors: list[float], tolerances: list[float]) -> list[float]:
    """Return, for each error, the better of two of our times at the first of the tolerances that reaches it."""
    found: dict[float, float] = {}
    solve = worker.solver(p, seconds=600)
    for tolerance in tolerances:
        seconds, worst = error(p, solve, tolerance, optima)
        if reached := [allowed for allowed in errors if worst < allowed and allowed not in found]:
            found |= dict.fromkeys(reached, min(seconds, solve(tolerance)[0]))
        if len(found) == len(errors):
            return [found[allowed] for allowed in errors]
    raise RuntimeError(f"{p.key}: Reprise is off by {worst:.2g}")


def against_default_liblinear(p: Problem, worker: Worker, optima: Array) -> tuple[float, float] | None:
    """Return LIBLINEAR's time at its default tolerance, and ours to its objective, if the problem is one sparse logistic fit."""
    if p.loss != "logistic" or p.task == "path" or p.data.is_dense:
        return None
    path = WORK / "tuning" / f"{p.key}-default.json"
    if not (USES_LAST_TIMES and path.exists()):
        path.write_text(json.dumps(error(p, liblinear(p), LIBLINEAR_DEFAULT, optima)))
    seconds, reached = json.loads(path.read_text())
    return seconds, times_to_errors(p, worker, optima, [reached], [0.9, 0.5, *POWERS_OF_TEN])[0]


def certified_fit(p: Problem, worker: Worker, **variant: Unpack[Variant]) -> Reply:
    reply = worker.ask(p, TOLERANCE, Variant(seconds=600) | variant)
    if not worker.optimal:
        raise RuntimeError(f"{p.key}: the fit is not certified with {variant}")
    return reply


def measure(data: Large, p: Problem, worker: Worker) -> Result:
    optima = worker.optima(p, proof=1e-8)
    peers = fastest_peers(p, optima)
    ours = dict(zip(ACCURACIES, times_to_errors(p, worker, optima, [float(a) for a in ACCURACIES], POWERS_OF_TEN), strict=True))
    reply, peak = certified_fit(p, worker, measures=True), worker.peak_memory()
    on_go = certified_fit(p, worker, measures=True, backend="go")["seconds"], worker.peak_memory() / reply["matrixBytes"]
    is_tall = 2 * data.rows > data.columns
    threaded = certified_fit(p, worker, measures=True, threads=2)
    certified = min(reply["seconds"], certified_fit(p, worker)["seconds"])
    two_threads = min(threaded["seconds"], certified_fit(p, worker, threads=2)["seconds"])
    # The objective is seen only at certificates, which a tight tolerance spaces widely. So a run at a looser tolerance may show it earlier.
    within = [ours[f"{TOLERANCE:.0e}"]] + [seconds for seconds, objective in reply["trace"] if objective - optima[-1] < TOLERANCE * p.null]
    return Result(
        data=data.title,
        is_dense=data.is_dense,
        shape=f"{data.rows} × {data.columns}, {data.entries / 1e6:.0f}M",
        fit=f"{p.loss}, {'a path to ' if p.task == 'path' else ''}{p.lambdas[-1] / p.lambda_max:.0e}",
        non_zeros=reply["starts"][-1] - reply["starts"][-2],
        ours=ours,
        peers=peers,
        certified=certified,
        first_within=math.nan if p.task == "path" else min(within),
        two_threads=two_threads,
        one_read=reply["readSeconds"],
        read_on_two_threads=threaded["readSeconds"],
        peak_memory=peak / reply["matrixBytes"],
        tenth_of_rows=certified_fit(p, worker, rows=data.rows // 10)["seconds"] if is_tall else math.nan,
        on_go=on_go,
        default_liblinear=against_default_liblinear(p, worker, optima),
    )


def against_peers(results: list[Result]) -> str:
    rows = [["Data", "Rows × columns, entries", "Fit", "Non-zeros"]]
    rows[0] += [f"{what}, {float(accuracy):.0e}" for accuracy in ACCURACIES for what in ("Reprise", "Fastest peer", "Speed-up")]
    for r in results:
        rows.append([r.data, r.shape, r.fit, str(r.non_zeros)])
        for accuracy in ACCURACIES:
            name, seconds = r.peers[accuracy]
            rows[-1] += [f"{r.ours[accuracy]:.2f}", f"{seconds:.2f} {name}", f"{r.speed_up(accuracy):.1f}×"]
    return table(rows)


def ratio(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.2f}×"


def certified_fits(results: list[Result]) -> str:
    rows = [["Data", "Fit", "Certified, s", "Over the time to be within 1e-6", "In reads of the matrix", "Two threads", "One read on two threads"]]
    rows[0] += ["Over a tenth of the rows", "Peak memory / matrix", "Go back end: time", "Go back end: peak memory / matrix"]
    for r in results:
        rows.append([r.data, r.fit, f"{r.certified:.2f}", ratio(r.certified / r.first_within), f"{r.certified / r.one_read:.0f}"])
        rows[-1] += map(ratio, [r.certified / r.two_threads, r.one_read / r.read_on_two_threads, r.certified / r.tenth_of_rows])
        rows[-1] += map(ratio, [r.peak_memory, r.on_go[0] / r.certified, r.on_go[1]])
    return table(rows)


def against_liblinear(results: list[Result]) -> str:
    rows = [["Data", "LIBLINEAR at its default tolerance, s", "Reprise to the same objective, s", "Speed-up"]]
    for r in results:
        if r.default_liblinear:
            theirs, ours = r.default_liblinear
            rows.append([r.data, f"{theirs:.2f}", f"{ours:.2f}", f"{theirs / ours:.1f}×"])
    return table(rows)


def summary(results: list[Result]) -> str:
    rows = [["Speed-up over the fastest peer", *(f"{what} at {float(a):.0e}" for a in ACCURACIES for what in ("Geometric mean", "Worst"))]]
    for label, chosen in ("All", results), ("Sparse", [r for r in results if not r.is_dense]):
        if chosen:
            groups = [[r.speed_up(accuracy) for r in chosen] for accuracy in ACCURACIES]
            rows.append([label, *(f"{value:.2f}×" for ratios in groups for value in (geometric_mean(ratios), min(ratios)))])
    return table(rows)


def main(seed: int, kinds: list[str]) -> None:
    if unknown := set(kinds) - set(KINDS):
        sys.exit(f"unknown kinds of data {sorted(unknown)}: choose from {list(KINDS)}")
    results = []
    for kind in kinds or KINDS:
        data = Large(kind, seed)
        worker = Worker(data)
        for p in data.problems():
            results.append(measure(data, p, worker))
            print(json.dumps(asdict(results[-1])), file=sys.stderr, flush=True)
    text = "\n".join([summary(results), against_peers(results), certified_fits(results), against_liblinear(results)])
    (path := FOLDER / f"results-{seed}.md").write_text(text)
    print(text, f"The tables are in {path}", sep="\n")


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
