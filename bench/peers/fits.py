"""Times LASSO and logistic fits against the fastest peer. Arguments name the data sets (all by default), or are --seed and a number."""

import json
import math
import statistics
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from matplotlib.figure import Figure

from drawn import Drawn, recipes
from ours import Worker
from problems import GENERATED, LOSSES, REAL, TASKS, Array, Data, Problem
from report import WORK, geometric_mean, milliseconds, table
from rivals import Solve, export_for_r, rivals, warm_up
from tuning import ACCURACIES, LIMIT, error, remembered

RESULTS = WORK / "results"


@dataclass
class Duel:
    data: str
    loss: str
    task: str
    accuracy: str
    ours: float
    peer: str
    theirs: float

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def in_turns(p: Problem, contenders: dict[str, tuple[Solve, float]], optima: Array, accuracy: str) -> dict[str, float]:
    """Return each contender's median seconds over nine turns, or fewer if they are slow.

    Each contender's first answer is checked for accuracy.
    """
    times: dict[str, list[float]] = {}
    for name, (solve, tolerance) in contenders.items():
        seconds, worst = error(p, solve, tolerance, optima)
        if not worst < float(accuracy):  # LIBLINEAR is random, so it may miss at a tolerance that passed before
            if name != "LIBLINEAR":
                raise RuntimeError(f"{name} is now off by {worst:.2g} on {p.key}")
            print(f"{name} is off by {worst:.2g} this time", file=sys.stderr)
        times[name] = [seconds]
    turn = sum(seconds for (seconds,) in times.values())
    for _ in range(8 if turn < 0.1 else 2 if turn < 3 else 0):
        for name, (solve, tolerance) in contenders.items():
            times[name].append(solve(tolerance)[0])
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def duels(p: Problem, worker: Worker) -> list[Duel]:
    optima = worker.optima(p)
    warm_up(p)
    found, tolerances, result = remembered(p, rivals(p), optima), worker.tolerances(p, optima), list[Duel]()
    solvers, started = {solver.name: solver for solver in rivals(p)}, dict[str, Solve]()
    for accuracy in ACCURACIES:
        ranked = sorted(found[accuracy].items(), key=lambda item: item[1][1])
        contenders = {"Reprise": (worker.solver(p), tolerances[accuracy])}
        for name, (tolerance, seconds) in ranked[:3]:
            if seconds < (1.5 if seconds < 1 else 1.15) * ranked[0][1][1]:  # close enough that it may prove the fastest
                started[name] = started.get(name) or solvers[name].start()
                contenders[name] = started[name], tolerance
        times = in_turns(p, contenders, optima, accuracy)
        own = times.pop("Reprise")
        peer, theirs = min(times.items(), key=lambda item: item[1], default=("(none)", max([LIMIT] + [d.theirs for d in result])))
        result.append(Duel(p.data.title, p.loss, p.task, accuracy, own, peer, theirs))
        print(result[-1], f"{result[-1].ratio:.2f}", file=sys.stderr, flush=True)
    return result


def times(ratio: float) -> str:
    return f"{ratio:.{0 if ratio >= 10 else 1}f}×"


def summary(results: Sequence[Duel]) -> str:
    rows = [["Speed-up over the fastest peer", *(f"{what} at {float(a):.0e}" for a in ACCURACIES for what in ("Geometric mean", "Worst"))]]
    for label, is_path in ("Single fits", False), ("Paths", True):
        groups = [[d.ratio for d in results if d.accuracy == a and (d.task == "path") == is_path] for a in ACCURACIES]
        rows.append([label, *(f"{value:.2f}×" for ratios in groups for value in (geometric_mean(ratios), min(ratios)))])
    return table(rows)


def details(results: Sequence[Duel]) -> str:
    rows = [["Data", "Loss", "λ/λ_max", *(f"{what}, {a}" for a in ACCURACIES for what in ("Reprise", "Fastest peer", "Speed-up"))]]
    for loose, tight in zip(results[::2], results[1::2], strict=True):
        cells = [[milliseconds(d.ours), f"{milliseconds(d.theirs)} {d.peer.split(' (')[0]}", times(d.ratio)] for d in (loose, tight)]
        rows.append([loose.data, loose.loss, loose.task, *cells[0], *cells[1]])
    return table(rows)


def draw(results: Sequence[Duel]) -> Figure:
    names, figure = list(dict.fromkeys(d.data for d in results)), Figure((10, 4.5), layout="constrained")
    for axes, accuracy in zip(figure.subplots(1, 2, sharex=True, sharey=True), ACCURACIES, strict=True):
        for loss, colour, shift in zip(LOSSES, ("#0072b2", "#d55e00"), (-0.15, 0.15), strict=True):
            for task, marker in zip(TASKS, "o^s", strict=True):
                own = [d for d in results if (d.loss, d.task, d.accuracy) == (loss, task, accuracy)]
                places = [names.index(d.data) + shift for d in own]
                axes.scatter([d.ratio for d in own], places, 22, colour, marker=marker, label=f"{loss}, {task}")
        ticks = [2**k for k in range(-1, math.ceil(math.log2(max(d.ratio for d in results))) + 1)]
        axes.set(xscale="log", title=f"Error under {accuracy}", xlabel="speed-up over the fastest peer", ylim=(len(names) - 0.5, -0.5))
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_yticks(range(len(names)), names)
        axes.minorticks_off()
        axes.axvline(1, color="black", linewidth=1)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return figure


def time_all(data: Data) -> None:
    export_for_r(data)
    worker = Worker(data)
    (RESULTS / data.name).write_text(json.dumps([asdict(d) for p in data.problems() for d in duels(p, worker)]))


def latest(names: Sequence[str]) -> list[Duel]:
    return [Duel(**d) for name in names if (RESULTS / name).exists() for d in json.loads((RESULTS / name).read_text())]


def drawn(seed: int) -> None:
    for recipe in recipes(seed):
        time_all(Drawn(recipe))
    results = latest([recipe.name for recipe in recipes(seed)])
    (path := WORK / f"drawn-{seed}.md").write_text(text := summary(results) + "\n" + details(results))
    print(text, f"The table is in {path}", sep="\n")


def listed(chosen: Sequence[str]) -> None:
    """Time the chosen data sets, and write a report that also has the latest recorded times of the others."""
    for name in chosen or [*REAL, *GENERATED]:
        time_all(Data(name))
    results = latest([*REAL, *GENERATED])
    (WORK / "peers.md").write_text(text := summary(results) + "\n" + details(results))
    draw(results).savefig(WORK / "peers.png", dpi=100)
    print(text, f"The table and its plot are peers.md and peers.png in {WORK}", sep="\n")


if __name__ == "__main__":
    RESULTS.mkdir(exist_ok=True)
    if sys.argv[1:2] == ["--seed"]:
        drawn(int(sys.argv[2]))
    else:
        listed(sys.argv[1:])
