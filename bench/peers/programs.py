"""Reprise against OSQP on QPS files, at equal verified accuracy.

HiGHS reads each file, so the checker shares no code with either solver.
"""

import math
import shutil
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import highspy
import numpy as np
import osqp
import scipy.sparse as sp
from numpy.typing import NDArray

from report import DATA, WORK, geometric_mean, milliseconds, reprise, table

Vector = NDArray[np.float64]
Answer = tuple[Vector, Vector, float]  # x, the multipliers of (Ax, x), and seconds
ACCURACY, LIMIT, SHIFT = 1e-6, 10.0, 0.01


@dataclass
class Program:
    """Minimise x'Px/2 + q'x + constant with lower <= Ax <= upper; A ends in the identity."""

    path: Path
    p: sp.csc_matrix
    q: Vector
    constant: float
    a: sp.csc_matrix
    lower: Vector
    upper: Vector


def read(path: Path) -> Program:
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(shutil.copyfile(path, WORK / "program.mps")))
    model = highs.getModel()
    lp, hessian, n = model.lp_, model.hessian_, model.lp_.num_col_
    a = sp.csc_matrix((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, n))
    p = sp.csc_matrix((hessian.value_, hessian.index_, hessian.start_), (n, n)) if hessian.dim_ else sp.csc_matrix((n, n))
    lower, upper = np.r_[lp.row_lower_, lp.col_lower_], np.r_[lp.row_upper_, lp.col_upper_]
    return Program(path, p + sp.tril(p, -1).T, np.array(lp.col_cost_), lp.offset_, sp.vstack([a, sp.eye(n)], "csc"), lower, upper)


def passes(program: Program, x: Vector, y: Vector, optimum: float | None) -> bool:
    """OSQP's own tests of the two residuals, with the gap and the published optimum."""

    def small(residual: Vector | float, *sizes: Vector | float) -> bool:
        return bool(np.max(np.abs(residual)) <= ACCURACY * max(1, *(np.max(np.abs(size)) for size in sizes)))

    bound = np.where(y > 0, program.upper, program.lower)
    y = np.where(np.isfinite(bound), y, 0)
    ax, px, aty = program.a @ x, program.p @ x, program.a.T @ y
    objective = x @ px / 2 + program.q @ x + program.constant
    return (
        small(ax - np.clip(ax, program.lower, program.upper), ax)
        and small(px + program.q + aty, px, program.q, aty)
        and small(x @ px + program.q @ x + y[y != 0] @ bound[y != 0], objective)
        and (optimum is None or small(objective - optimum, optimum))
    )


def ours(program: Program, tolerance: float) -> Answer:
    out, _ = reprise("qp", program.path, f"--tol={tolerance}", f"--time-limit={LIMIT}s", "--threads=1")
    return np.array(out["x"]), np.r_[out["multipliers"], out["bound_multipliers"]], out["solve_seconds"]


def theirs(program: Program, tolerance: float) -> Answer:
    bounded = np.isfinite(program.lower) | np.isfinite(program.upper)
    data = sp.triu(program.p, format="csc"), program.q, program.a[bounded], program.lower[bounded], program.upper[bounded]
    solver, y, began = osqp.OSQP(), np.zeros(len(bounded)), time.perf_counter()
    try:
        solver.setup(*data, eps_abs=tolerance, eps_rel=tolerance, polishing=True, max_iter=10**9, time_limit=LIMIT, verbose=False)
    except osqp.OSQPException:
        return np.full_like(program.q, np.nan), y, time.perf_counter() - began
    result = solver.solve(raise_error=False)
    y[bounded] = result.y
    return result.x, y, result.info.run_time  # its own clock, which leaves out Python


def timed(solve: Callable[[Program, float], Answer], program: Program, optimum: float | None) -> float:
    """Return the median time at the loosest tolerance that passes."""
    for power in range(2, 11):
        x, y, seconds = solve(program, 10.0**-power)
        if seconds >= LIMIT:
            break
        if passes(program, x, y, optimum):
            return statistics.median([seconds] + [solve(program, 10.0**-power)[2] for _ in range(4 if seconds < 1 else 0)])
    return math.inf


def main() -> None:
    lines = (DATA / "qp" / "optima.tsv").read_text().splitlines()[1:]
    optima = {line.split()[0]: float(line.split()[3]) for line in lines}
    times = {}
    for path in [Path(name) for name in sys.argv[1:]] or sorted((DATA / "qp").glob("*.QPS")):
        program = read(path)
        times[path.stem] = [timed(solve, program, optima.get(path.stem)) for solve in (ours, theirs)]
    columns = list(zip(*times.values(), strict=True))
    rows = [["Problem", "Reprise, ms", "OSQP, ms"]] + [[name, *map(milliseconds, pair)] for name, pair in times.items()]
    rows.append(["Solved", *(str(sum(map(math.isfinite, column))) for column in columns)])
    rows.append(["Shifted geometric mean", *(milliseconds(geometric_mean((min(t, LIMIT) for t in c), SHIFT)) for c in columns)])
    both = [pair for pair in times.values() if math.isfinite(sum(pair))]
    rows.append(["The same, where both solve", *(milliseconds(geometric_mean(c, SHIFT)) for c in zip(*both, strict=True))])
    print(table(rows))


if __name__ == "__main__":
    main()
