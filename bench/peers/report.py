"""What the comparisons share: paths, the command line, and tables."""

import json
import math
import os
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypedDict, cast

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("REPRISE_DATA", ROOT.parent / "shared" / "data"))
WORK = ROOT / "bin" / "peers"


class Output(TypedDict, total=False):
    """The fields of `reprise --json` that the comparisons read."""

    status: str
    solver: str
    columns: int
    objective: float
    gap: float
    iterations: int
    x: list[float]
    multipliers: list[float]
    bound_multipliers: list[float]
    column_names: list[str]
    load_seconds: float
    solve_seconds: float
    seconds: float
    null_objective: float
    rows: int
    coefficients: list[dict[str, float | str]]
    intercept: float
    curve: list[dict[str, float]]
    fold_of: list[int]
    huber_delta: float
    passes: float
    rounds: int
    bytes_sent: int


def reprise(*arguments: str | Path) -> tuple[Output, int]:
    """Run the command line, and return its JSON and its peak memory in bytes."""
    # A child forked from this process would count our memory as its own.
    peak = WORK / "peak"
    command = ["time", "-q", "-f", "%M", "-o", peak, ROOT / "bin" / "reprise", *arguments, "--json"]
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        raise RuntimeError(done.stderr)
    return cast(Output, json.loads(done.stdout)), 1024 * int(peak.read_text())


def geometric_mean(values: Iterable[float], shift: float = 0) -> float:
    logs = [math.log(value + shift) for value in values]
    return math.exp(sum(logs) / len(logs)) - shift


def milliseconds(seconds: float) -> str:
    if math.isinf(seconds):
        return "failed"
    return f"{1e3 * seconds:.0f}" if seconds >= 0.1 else f"{1e3 * seconds:.3g}"


def table(rows: Sequence[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]]) + "\n"
