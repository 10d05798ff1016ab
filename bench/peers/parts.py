"""Measures Reprise's own parts: ablation, threads, memory, scaling and loading. Arguments name the measurements to run."""

import math
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import polars
import scipy.sparse as sp
from sklearn.datasets import load_svmlight_file

from ours import Variant, Worker
from problems import GENERATED, LOSSES, Data, Problem, text_file
from report import WORK, geometric_mean, milliseconds, reprise, table

Rows = list[list[str]]
TOLERANCE = 1e-8


def slowdowns(p: Problem, worker: Worker, variants: Sequence[Variant], cap: float = math.inf) -> list[float]:
    """Return each variant's time divided by the time with the default settings, but at most cap."""
    usual = worker.solver(p)(TOLERANCE)[0]
    limit = Variant(seconds=min(cap * usual, 60))
    times: list[list[float]] = [[] for _ in range(len(variants) + 1)]
    for _ in range(7 if usual < 0.02 else 3 if usual < 0.3 or len(variants) == 1 and usual < 1.5 else 1):
        for own, variant in zip(times, [Variant(), *variants], strict=True):
            if math.inf not in own:
                seconds = worker.solver(p, **(limit | variant))(TOLERANCE)[0]
                own.append(seconds if worker.optimal else math.inf)
    return [min(cap, statistics.median(own) / statistics.median(times[0])) for own in times[1:]]


def problems(names: Sequence[str], tasks: Sequence[str]) -> Iterator[tuple[list[Problem], Worker]]:
    for data in map(Data, names):
        yield [Problem(data, loss, task) for loss in LOSSES for task in tasks], Worker(data)


def ablation() -> Rows:
    variants = {
        "No working set": Variant(without="screening"),
        "No momentum": Variant(without="momentum"),
        "Momentum without restarts": Variant(without="restarts"),
        "No Newton finish": Variant(without="finish"),
        "One λ to a pass": Variant(without="batching"),
        "Go back end": Variant(backend="go"),
        "`gradient-restart --working-set`": Variant(method="gradient-restart", workingSet=True),
        "`gradient-restart`": Variant(method="gradient-restart"),
    }
    return compare(variants, ["golub", "all", "gasoline", "spam", "madelon", "rcv1_sample"])


def techniques() -> Rows:
    """Measure the slowdown from disabling each of the techniques that matter only on large data."""
    variants = {
        "One λ to a pass": Variant(without="batching"),
        "No predictor along a path": Variant(without="predictor"),
        "Every last step measured": Variant(without="forecasts"),
        "Double precision throughout": Variant(without="single"),
        "Sweeps over zeros too": Variant(without="shrinking"),
        "A set that grows at one pace": Variant(without="growth"),
        "Never all columns at once": Variant(without="whole"),
    }
    return compare(variants, ["madelon", "a9a", "w8a", "rcv1_sample", "news20", "wide"])


def folds() -> Rows:
    """Measure the cost of cross-validation as a multiple of one path, and again with each way of sharing work between folds disabled."""
    rows = [["Data", "Loss", "Path, ms", "Ten folds, in paths", "Folds one after another", "No shared Gram matrices"]]
    for group, worker in problems(["tall", "a9a", "all"], ["path"]):
        for p in group:
            runs = [(Variant(), None), *((Variant(without=part), p.data.folds()) for part in ("", "lockstep", "sharing"))]
            turns = list[list[float]]()
            while len(turns) < 5 and sum(map(sum, turns)) < 15:
                turns.append([worker.ask(p, 1e-6, variant, fold_of)["seconds"] for variant, fold_of in runs])
            path, *others = map(statistics.median, zip(*turns, strict=True))
            rows.append([p.data.name, p.loss, milliseconds(path), *(f"{seconds / path:.1f}" for seconds in others)])
    return rows


def compare(variants: dict[str, Variant], names: Sequence[str]) -> Rows:
    columns = []
    for group, worker in problems(names, ["0.005", "path"]):
        columns.append([geometric_mean(own) for own in zip(*(slowdowns(p, worker, list(variants.values()), 10) for p in group), strict=True)])
    rows = [[label, *(f"{v:.2f}×" for v in (*own, geometric_mean(own)))] for label, *own in zip(variants, *columns, strict=True)]
    return [["Time, over that of `auto`", *names, "All"], *rows]


def threads() -> Rows:
    tasks = ["0.05", "0.005", "path"]
    rows = [["Speed-up of two threads", *(f"{loss}, {task}" for loss in LOSSES for task in tasks)]]
    for group, worker in problems([*GENERATED, "golub", "gasoline", "spam", "rcv1_sample"], tasks):
        rows.append([group[0].data.name, *(f"{1 / slowdowns(p, worker, [Variant(threads=2)])[0]:.2f}×" for p in group)])
    return rows


def memory() -> Rows:
    rows = [["Data", "Matrix, MB", "Allowed, MB", "Peak of `fit`, MB", "Peak of `path`, MB"]]
    for data in map(Data, [*GENERATED, "news20"]):
        size = 8 * data.rows * data.columns if data.is_dense else 12 * data.sparse.nnz
        peaks = [reprise("fit", data.path, "--lambda-ratio=0.005")[1], reprise("path", data.path)[1]]
        rows.append([data.name, *(f"{value / 1e6:.0f}" for value in (size, 2.5 * size + 1e8, *peaks))])
    return rows


def scaling() -> Rows:
    rows = [["Data", "A tenth of the rows, ms", "All, ms", "Ratio"]]
    for name, recipe in GENERATED.items():
        count, rest = recipe.removeprefix("--rows=").split(" ", 1)
        files = text_file(f"{name}-tenth", f"--rows={int(count) // 10} {rest}"), text_file(name)
        turns = [[reprise("fit", file, "--lambda-ratio=0.05", "--threads=1")[0]["solve_seconds"] for file in files] for _ in range(3)]
        small, large = map(statistics.median, zip(*turns, strict=True))
        rows.append([name, milliseconds(small), milliseconds(large), f"{large / small:.1f}"])
    return rows


def solvers() -> Rows:
    """Measure the memory and the scaling of the jobs other than the LASSO, on data with two classes."""
    rows = [["Data", "Fit", "Solver", "Peak memory, as a share of that allowed", "Time, over that of a tenth of the rows"]]
    ridge, lasso = "--l1-ratio=0 --lambda=1e-4", "--lambda-ratio=0.05"
    fits = {
        "tall": ["squared --lambda=0", "squared --lambda=0 --positive", "logistic --lambda=0", f"hinge {ridge}", f"hinge {lasso}"],
        "wide": [f"squared {ridge}", f"hinge {ridge}"],
        "text": [f"squared {ridge}", f"logistic {ridge}", f"hinge {ridge}"],
    }
    for name, own in fits.items():
        count, rest = GENERATED[name].removeprefix("--rows=").split(" ", 1)
        files = [text_file(f"{name}-classes-{n}", f"--rows={n} {rest} --loss=logistic") for n in (int(count) // 10, int(count))]
        for fit in own:
            turns = [[reprise("fit", file, "--threads=1", "--loss", *fit.split()) for file in files] for _ in range(3)]
            small, large = (statistics.median(result["solve_seconds"] for result, _ in runs) for runs in zip(*turns, strict=True))
            result, peak = turns[0][1]
            size = result["rows"] * (12 * 100 if name == "text" else 8 * result["columns"])
            rows.append([name, f"`{fit}`", result["solver"].removeprefix("working-set/"), f"{peak / (2.5 * size + 1e8):.0%}", f"{large / small:.1f}"])
    return rows


def loading() -> Rows:
    rows = [["Data", "File, MB", "scikit-learn, ms", "Reprise, ms", "Speed-up"]]
    for path in map(text_file, ["a9a", "all", "news20", "wide", "text"]):
        turns = []
        for _ in range(3 if path.stat().st_size < 5e7 else 1):
            began = time.perf_counter()
            load_svmlight_file(str(path))
            turns.append((time.perf_counter() - began, reprise("fit", path, "--lambda-ratio=1")[0]["load_seconds"]))
        theirs, own = map(statistics.median, zip(*turns, strict=True))
        rows.append([path.stem, f"{path.stat().st_size / 1e6:.0f}", milliseconds(theirs), milliseconds(own), f"{theirs / own:.1f}×"])
    return rows


def load_rows(path: Path) -> object:
    """Return the sparse matrix in a .npz file as compressed rows, which is how Reprise holds it."""
    return sp.load_npz(path).tocsr()


def arrays() -> Rows:
    """Compare the command's total time, less its solve, with the time that a library takes to read the file. Both may use every core."""
    rows = [["File", "MB", "Peer", "Peer, ms", "Reprise, ms", "Ratio"]]
    a = np.random.default_rng(1).standard_normal((100_000, 500))
    np.save(WORK / "array.npy", a)
    polars.DataFrame(a[:, :102]).write_csv(WORK / "digits-17.csv")
    polars.DataFrame(a[:, :210]).write_csv(WORK / "digits-7.csv", float_precision=6)
    files: list[tuple[str, str, Callable[[Path], object]]] = [("array.npy", "numpy.load", np.load)]
    files += [(f"digits-{n}.csv", "polars", polars.read_csv) for n in (17, 7)]
    sparse = sp.random_array((400_000, 200_000), density=2.5e-4, rng=1)
    for name, layout, is_compressed in ("csr.npz", "csr", False), ("csr-compressed.npz", "csr", True), ("csc.npz", "csc", False):
        sp.save_npz(WORK / name, sparse.asformat(layout), compressed=is_compressed)
        files.append((name, "load_npz, then tocsr", load_rows))
    for name, peer, read in files:
        turns = []
        for _ in range(7):
            began = time.perf_counter()
            loaded = read(WORK / name)
            theirs = time.perf_counter() - began
            del loaded
            began = time.perf_counter()
            solving = reprise("fit", WORK / name, "--lambda-ratio=1")[0]["solve_seconds"]
            turns.append((theirs, time.perf_counter() - began - solving))
        theirs, own = map(statistics.median, zip(*turns, strict=True))
        rows.append([name, f"{(WORK / name).stat().st_size / 1e6:.0f}", peer, milliseconds(theirs), milliseconds(own), f"{own / theirs:.2f}"])
    return rows


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ablation, techniques, folds, threads, memory, scaling, solvers, loading, arrays)}
    for chosen in sys.argv[1:] or parts:
        print(table(parts[chosen]()), flush=True)
