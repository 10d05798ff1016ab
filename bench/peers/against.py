"""Times this checkout beside another commit on the peer benchmark's problems. Arguments name the data sets, if not all."""

import statistics
import sys

from ours import Worker
from problems import GENERATED, LOSSES, REAL, TASKS, Data, Problem
from report import geometric_mean, milliseconds, table

TOLERANCE, SECONDS, MOST_TURNS = 1e-6, 1.5, 41


def medians(p: Problem, workers: list[Worker]) -> list[float]:
    """Return each worker's median seconds, taking turns for a fixed time. With three turns or fewer, return its least time."""
    times: list[list[float]] = [[] for _ in workers]
    while len(times[0]) < 2 or (sum(times[0]) < SECONDS and len(times[0]) < MOST_TURNS):
        for own, worker in zip(times, workers, strict=True):
            own.append(worker.ask(p, TOLERANCE, {})["seconds"])
    return [statistics.median(own[1:]) if len(own) > 3 else min(own) for own in times]


def main() -> None:
    rows, ratios = [["Data", "Loss", "λ/λ_max", "Other commit", "This one", "Speed-up"]], list[float]()
    for name in sys.argv[1:] or [*REAL, *GENERATED]:
        data = Data(name)
        workers = [Worker(data, "other-worker"), Worker(data)]
        for loss in LOSSES:
            for task in TASKS:
                other, own = medians(Problem(data, loss, task), workers)
                ratios.append(other / own)
                rows.append([name, loss, task, milliseconds(other), milliseconds(own), f"{ratios[-1]:.2f}×"])
                print(*rows[-1], file=sys.stderr, flush=True)
    print(table(rows), f"Over {len(ratios)} problems: geometric mean {geometric_mean(ratios):.2f}×, worst {min(ratios):.2f}×", sep="\n")


if __name__ == "__main__":
    main()
