"""Reprise against PIQP, Clarabel and OSQP on QPS files, at equal verified accuracy.

HiGHS reads each file, so the checker shares no code with any solver.
"""

import lzma
import math
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import clarabel
import highspy
import numpy as np
import osqp
import piqp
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


Solver = Callable[[Program, float], Answer]


def read(path: Path) -> Program:
    highs = highspy.Highs()
    highs.silent()
    (WORK / "program.mps").write_bytes(lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes())
    highs.readModel(str(WORK / "program.mps"))
    model = highs.getModel()
    lp, hessian, n = model.lp_, model.hessian_, model.lp_.num_col_
    a = sp.csc_matrix((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, n))
    p = sp.csc_matrix((hessian.value_, hessian.index_, hessian.start_), (n, n)) if hessian.dim_ else sp.csc_matrix((n, n))
    lower, upper = np.r_[lp.row_lower_, lp.col_lower_], np.r_[lp.row_upper_, lp.col_upper_]
    return Program(path, p + sp.tril(p, -1).T, np.array(lp.col_cost_), lp.offset_, sp.vstack([a, sp.eye(n)], "csc"), lower, upper)


def passes(program: Program, x: Vector, y: Vector, optimum: float | None) -> bool:
    """Report whether an answer passes OSQP's tests of the primal and dual residuals, has a small gap, and matches any published optimum."""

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


def with_piqp(program: Program, tolerance: float) -> Answer:
    n, lower, upper = len(program.q), program.lower, program.upper
    rows = np.arange(len(lower) - n)
    equal, ranged, a = rows[lower[rows] == upper[rows]], rows[lower[rows] != upper[rows]], program.a.tocsr()
    solver, y = piqp.SparseSolver(), np.zeros(len(lower))
    settings = solver.settings
    settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = tolerance
    settings.compute_timings = True
    solver.setup(program.p, program.q, a[equal].tocsc(), lower[equal], a[ranged].tocsc(), lower[ranged], upper[ranged], lower[-n:], upper[-n:])
    solver.solve()
    result = solver.result
    y[equal], y[ranged], y[-n:] = result.y, result.z_u - result.z_l, result.z_bu - result.z_bl
    return np.array(result.x), y, result.info.setup_time + result.info.solve_time


def with_clarabel(program: Program, tolerance: float) -> Answer:
    equal, a, settings = program.lower == program.upper, program.a.tocsr(), clarabel.DefaultSettings()
    above, below = np.isfinite(program.upper) & ~equal, np.isfinite(program.lower) & ~equal
    pick = sp.eye(len(equal), format="csr")
    pick = sp.vstack([pick[equal], pick[above], -pick[below]])
    settings.verbose, settings.time_limit, settings.max_threads = False, LIMIT, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
    sides = np.r_[program.upper[equal], program.upper[above], -program.lower[below]]
    result = clarabel.DefaultSolver(sp.triu(program.p, format="csc"), program.q, (pick @ a).tocsc(), sides, cones, settings).solve()
    return np.array(result.x), pick.T @ np.array(result.z), result.solve_time


def with_osqp(program: Program, tolerance: float) -> Answer:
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


def loosest(solve: Solver, program: Program, optimum: float | None) -> tuple[float, float]:
    """Return the loosest tolerance that passes, and its time."""
    for power in range(2, 11):
        x, y, seconds = solve(program, 10.0**-power)
        if seconds >= LIMIT:
            break
        if passes(program, x, y, optimum):
            return 10.0**-power, seconds
    return math.nan, math.inf


def timed(solvers: list[Solver], program: Program, optimum: float | None) -> list[float]:
    """Return each solver's median time over five turns, or its first time if that is a second or more."""
    found = [loosest(solve, program, optimum) for solve in solvers]
    turns = [
        [solve(program, tolerance)[2] if first < 1 else first for solve, (tolerance, first) in zip(solvers, found, strict=True)] for _ in range(5)
    ]
    return [statistics.median(column) for column in zip(*turns, strict=True)]


SOLVERS: dict[str, Solver] = {"Reprise": ours, "PIQP": with_piqp, "Clarabel": with_clarabel, "OSQP": with_osqp}


def main() -> None:
    folders = DATA / "qp", DATA / "qp-hard"
    optima = {line.split()[0]: float(line.split()[3]) for folder in folders for line in (folder / "optima.tsv").read_text().splitlines()[1:]}
    times = {}
    for path in [Path(name) for name in sys.argv[1:]] or [path for folder in folders for path in sorted(folder.glob("*.QPS*"))]:
        name = path.name.split(".")[0]
        times[name] = timed(list(SOLVERS.values()), read(path), optima.get(name))
    columns = list(zip(*times.values(), strict=True))
    rows = [["Problem", *(f"{name}, ms" for name in SOLVERS)]] + [[name, *map(milliseconds, each)] for name, each in times.items()]
    rows.append(["Solved", *(str(sum(map(math.isfinite, column))) for column in columns)])
    rows.append(["Shifted geometric mean", *(milliseconds(geometric_mean((min(t, LIMIT) for t in c), SHIFT)) for c in columns)])
    print(table(rows))


if __name__ == "__main__":
    main()
