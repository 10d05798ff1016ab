"""Forces each route in turn on the problems of a seed, and says how far the planner's choice is from the best."""

import math
import sys
from collections.abc import Sequence
from copy import copy

import numpy as np

from drawn import Drawn, recipes
from ours import Variant, Worker
from problems import Problem
from report import milliseconds, table
from rivals import Solve

TOLERANCE, HOPELESS = 1e-6, 1.5
ROUTES = {
    "Gram matrix": Variant(route="gram", without="whole"),
    "columns": Variant(route="columns", without="whole"),
    "quasi-Newton": Variant(route="quasi-newton", without="whole"),
    "Gram matrix of all": Variant(route="gram", without="screening"),
    "all columns": Variant(route="columns", without="screening"),
}


def race(p: Problem, worker: Worker) -> dict[str, float]:
    """Return the least seconds of each route, and of the planner's own choice under the key "".

    A route that is far behind is stopped early.
    """
    times = {"": worker.solver(p)(TOLERANCE)[0], **dict.fromkeys(ROUTES, math.inf)}
    for turn in range(9 if times[""] < 0.02 else 4 if times[""] < 0.3 else 2):
        for name, variant in {**ROUTES, "": Variant()}.items():
            if turn < 2 or times[name] < HOPELESS * times[""]:
                seconds = worker.solver(p, **(variant | Variant(seconds=HOPELESS * times[""] if name else 120)))(TOLERANCE)[0]
                times[name] = min(times[name], seconds if worker.optimal else math.inf)
    return times


def over_path(p: Problem, worker: Worker) -> float:
    """Return the time of a single fit divided by the time of a path of 100 λs that ends at the same λ."""
    path = copy(p)
    path.key, path.lambdas = p.key + "-path", np.geomspace(p.lambda_max, p.lambdas[0], 100)
    solvers: Sequence[Solve] = worker.solver(p), worker.solver(path)
    fit, whole = np.min([[solve(TOLERANCE)[0] for solve in solvers] for _ in range(3)], axis=0)
    return float(fit / whole)


def main(seed: int) -> None:
    rows = [["Data", "Loss", "λ/λ_max", "Planner, ms", "Best route", "Planner over best", "Fit over path"]]
    regrets, shares = [], []
    for data in map(Drawn, recipes(seed)):
        worker = Worker(data)
        for p in data.problems():
            times = race(p, worker)
            best = min(ROUTES, key=times.__getitem__)
            regrets.append(times[""] / min(times.values()))
            shares += [over_path(p, worker)] if p.task != "path" else []
            share = f"{shares[-1]:.2f}" if p.task != "path" else ""
            rows.append(
                [data.title, p.loss, p.task, milliseconds(times[""]), best if regrets[-1] > 1 else "the planner's", f"{regrets[-1]:.2f}", share]
            )
            print(*rows[-1], file=sys.stderr, flush=True)
    print(table(rows))
    print(f"Within 1.3× of the best route: {sum(r <= 1.3 for r in regrets)} of {len(regrets)}. The worst is {max(regrets):.2f}×.")
    print(f"A single fit takes at most {max(shares):.2f} of the time of a path to its λ.")


if __name__ == "__main__":
    main(int(sys.argv[1]))
