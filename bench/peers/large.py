"""Times the fits that take seconds beside the fastest peer. The arguments are a seed, and then any kinds of data (all by default)."""

import json
import math
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass

from large_data import FOLDER, KINDS, Large
from ours import Variant, Worker
from problems import Array, Problem
from report import geometric_mean, table
from rivals import Solver, export_for_r, rivals, warm_up
from tuning import Settings, error, remembered

ACCURACIES = ["1e-04", "1e-06"]
TOLERANCE = 1e-6  # of the certified fit
PEER_LIMIT = 60.0  # seconds for one solve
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
    peak_memory: float  # as a multiple of the matrix

    def speed_up(self, accuracy: str) -> float:
        return self.peers[accuracy][1] / self.ours[accuracy]


def peers_of(p: Problem) -> Iterator[Solver]:
    """Prepare the peers, and yield them. Nothing is prepared if their times are remembered, since they are then never asked for."""
    export_for_r(p.data)
    warm_up(p)
    chosen = [solver for solver in rivals(p) if solver.name.split()[0] in PEERS]
    yield from sorted(chosen, key=lambda solver: PEERS.index(solver.name.split()[0]))


def fastest(found: Settings, accuracy: str) -> tuple[str, float]:
    """Return the fastest peer and its time. If no peer finished, the time is the limit, which understates our speed-up."""
    times = [(seconds, name.split()[0]) for name, (_, seconds) in found[accuracy].items()]
    seconds, name = min(times, default=(PEER_LIMIT, "(none)"))
    return name, seconds


def times_to_accuracies(p: Problem, worker: Worker, optima: Array) -> dict[str, float]:
    """Return, for each accuracy, our time at the loosest tolerance that reaches it, among the powers of ten."""
    found: dict[str, float] = {}
    for power in range(1, 8):
        seconds, worst = error(p, worker.solver(p, seconds=600), 10.0**-power, optima)
        found = {accuracy: seconds for accuracy in ACCURACIES if worst < float(accuracy)} | found
        if len(found) == len(ACCURACIES):
            return found
    raise RuntimeError(f"{p.key}: Reprise is off by {worst:.2g}")


def measure(data: Large, p: Problem, worker: Worker) -> Result:
    optima = worker.optima(p, proof=1e-8)
    found = remembered(p, peers_of(p), optima, ACCURACIES, PEER_LIMIT)
    worker.reset_peak_memory()
    reply = worker.ask(p, TOLERANCE, Variant(seconds=600, measures=True))
    if not worker.optimal:
        raise RuntimeError(f"{p.key}: the fit is not certified")
    peak = worker.peak_memory()
    ours = times_to_accuracies(p, worker, optima)
    # The objective is seen only at certificates, which a tight tolerance spaces widely. So a run at a looser tolerance may show it earlier.
    within = [ours[f"{TOLERANCE:.0e}"]] + [seconds for seconds, objective in reply["trace"] if objective - optima[-1] < TOLERANCE * p.null]
    return Result(
        data=data.title,
        is_dense=data.is_dense,
        shape=f"{data.rows} × {data.columns}, {data.entries / 1e6:.0f}M",
        fit=f"{p.loss}, {'a path to ' if p.task == 'path' else ''}{p.lambdas[-1] / p.lambda_max:.0e}",
        non_zeros=reply["starts"][-1] - reply["starts"][-2],
        ours=ours,
        peers={accuracy: fastest(found, accuracy) for accuracy in ACCURACIES},
        certified=reply["seconds"],
        first_within=math.nan if p.task == "path" else min(within),
        two_threads=worker.ask(p, TOLERANCE, Variant(seconds=600, threads=2))["seconds"],
        one_read=reply["readSeconds"],
        peak_memory=peak / reply["matrixBytes"],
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


def certified_fits(results: list[Result]) -> str:
    rows = [["Data", "Fit", "Certified, s", "Over the time to be within 1e-6", "In reads of the matrix", "Two threads", "Peak memory / matrix"]]
    for r in results:
        proof = "" if math.isnan(r.first_within) else f"{r.certified / r.first_within:.2f}×"
        rows.append([r.data, r.fit, f"{r.certified:.2f}", proof, f"{r.certified / r.one_read:.0f}", f"{r.certified / r.two_threads:.2f}×"])
        rows[-1].append(f"{r.peak_memory:.2f}×")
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
    text = "\n".join([summary(results), against_peers(results), certified_fits(results)])
    (path := FOLDER / f"results-{seed}.md").write_text(text)
    print(text, f"The tables are in {path}", sep="\n")


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
