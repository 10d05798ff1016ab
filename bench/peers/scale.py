"""Measures mapped files and ranks, on Linux. The arguments are some of: opening, large, ranks, beyond."""

import json
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from report import ROOT, WORK, Output, milliseconds, table

REPRISE, FOLDER = ROOT / "bin" / "reprise", WORK / "scale"
TEXT = "--columns=1000000 --density=0.0001 --skew=1 --support=1000 --loss=logistic"
LARGE, TENTH = "--rows=4500000 " + TEXT, "--rows=450000 " + TEXT
TALL = "--rows=200000 --columns=500 --correlation=0.6 --support=50 --loss=logistic"
Row = list[str]


def run(*command: str | Path) -> tuple[Output, int]:
    """Run a command. Return its JSON and the peak of its anonymous memory, which is sampled every 2 ms."""
    output, peak = FOLDER / "output.json", 0
    environment = os.environ | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    with output.open("w") as sink, subprocess.Popen([*command, "--json"], stdout=sink, env=environment) as process:
        while process.poll() is None:
            found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
            peak = max(peak, 1024 * int(found[1]) if found else 0)
            time.sleep(0.002 if command[0] == REPRISE else 0.2)
    if process.returncode != 0:
        raise RuntimeError(f"{command} ended with {process.returncode}")
    result: Output = json.loads(output.read_text())
    return result, peak


def binary(name: str, recipe: str) -> Path:
    """Return the path of a generated .rpd file. The text is piped straight into the converter, and never stored."""
    if not (path := FOLDER / f"{name}.rpd").exists():
        with subprocess.Popen([REPRISE, "generate", *recipe.split()], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as source:
            subprocess.run([REPRISE, "convert", "-", "-o", path], stdin=source.stdout, check=True)
    return path


def joined(name: str, copies: int, *flags: str) -> Path:
    """Return the path of an .rpd file that joins the given number of copies of the large data set."""
    if not (path := FOLDER / f"{name}.rpd").exists():
        source, links = binary("large", LARGE), [FOLDER / f"copy{k}" for k in range(copies)]
        for link in links:
            link.unlink(missing_ok=True)
            link.symlink_to(source)
        subprocess.run([REPRISE, "convert", *links, "-o", path, *flags], check=True)
    return path


def megabytes(size: float) -> str:
    return f"{size / 1e6:.{0 if size > 1e7 else 1}f}"


def opening() -> Iterator[Row]:
    yield ["Data", "Text, MB", ".rpd, MB", "Converting, ms", "Its memory, MB", "Parsing, ms", "Opening, ms", "Speed-up"]
    for name, recipe in ("sparse.svm", TENTH), ("dense.csv", TALL.replace("200000", "60000")):
        text, converted = FOLDER / name, FOLDER / "converted.rpd"
        subprocess.run([REPRISE, "generate", *recipe.split(), "-o", text], check=True, capture_output=True)
        report, peak = run(REPRISE, "convert", text, "-o", converted)
        turns = [[run(REPRISE, "fit", path, "--lambda-ratio=1")[0]["load_seconds"] for path in (text, converted)] for _ in range(5)]
        parsing, mapping = map(statistics.median, zip(*turns, strict=True))
        sizes = [megabytes(path.stat().st_size) for path in (text, converted)]
        times = milliseconds(parsing), milliseconds(mapping), f"{parsing / mapping:.0f}×"
        yield [name, *sizes, milliseconds(report["seconds"]), megabytes(peak), *times]


def fits(*paths: Path) -> Iterator[Row]:
    yield ["Data", "Rows", "File, MB", "Anonymous, MB", "Share", "Opening, s", "Solving, s", "Passes", "Non-zero"]
    for path in paths:
        (fit, peak), size = run(REPRISE, "fit", path), path.stat().st_size
        work = f"{fit['load_seconds']:.2f}", f"{fit['solve_seconds']:.1f}", f"{fit['passes']:.0f}", str(len(fit["coefficients"]))
        yield [path.stem, str(fit["rows"]), megabytes(size), megabytes(peak), f"{peak / size:.0%}", *work]


def large() -> Iterator[Row]:
    return fits(binary("tenth", TENTH), binary("large", LARGE), joined("large-float32", 1, "--float32"))


def beyond() -> Iterator[Row]:
    return fits(joined("beyond", 5))


def ranks() -> Iterator[Row]:
    yield ["Data", "Loss", "1 rank, s", "2 ranks, s", "Speed-up", "Collective calls", "Sent by each, MB", "Objectives of 1, 2 and 4 differ by"]
    for path in binary("large", LARGE), binary("tall", TALL):
        for loss in "logistic", "squared":
            line: list[str | Path] = [REPRISE, "fit", path, "--threads=1", "--loss", loss]
            turns = [[run("mpirun", "-n", count, *line)[0] for count in "12"] for _ in range(3)]
            one, two = (statistics.median(fit["load_seconds"] + fit["solve_seconds"] for fit in own) for own in zip(*turns, strict=True))
            objectives, fit = [fit["objective"] for fit in (*turns[0], run("mpirun", "--oversubscribe", "-n", "4", *line)[0])], turns[0][1]
            spread = (max(objectives) - min(objectives)) / fit["null_objective"]
            times = f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}×"
            yield [path.stem, loss, *times, str(fit["rounds"]), megabytes(fit["bytes_sent"]), f"{spread:.0e}"]


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for job in sys.argv[1:] or ["opening", "large", "ranks"]:
        print(table(list({"opening": opening, "large": large, "ranks": ranks, "beyond": beyond}[job]())), flush=True)
