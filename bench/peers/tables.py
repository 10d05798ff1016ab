"""Compares `reprise train`, given only a target, with cv.glmnet on the same table prepared with care. Arguments name the tables to run."""

import csv
import lzma
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sklearn.metrics import log_loss, roc_auc_score

from problems import Array
from report import DATA, ROOT, WORK, milliseconds, table

FOLDER, SCRIPT, SEEDS = WORK / "tables", Path(__file__).with_name("tables.R"), range(1, 6)
# Each file, with its target and the identifier columns, which are dropped for glmnet but not for Reprise.
SHARED = [
    ("ames.csv.xz", "SalePrice", ["Order", "PID"]),
    ("telco.csv.xz", "Churn", ["customerID"]),
    ("wisc_bc_data.csv", "diagnosis", ["id"]),
    ("penguins.csv", "species", []),
    ("penguins.csv", "body_mass_g", []),
]
FROM_R = [
    ("Boston.csv", "medv", []),
    ("Cars93.csv", "MPG.city", ["Model", "Make"]),
    ("biopsy.csv", "class", ["ID"]),
    ("survey.csv", "Height", []),
    ("Chile.csv", "vote", []),
    ("Mroz.csv", "lfp", []),
    ("SLID.csv", "wages", []),
    ("Salaries.csv", "salary", []),
    ("TitanicSurvival.csv", "survived", []),
]


def split(path: Path, target: str) -> list[str]:
    """Write train.csv, and test.csv with every fourth row, and return the test targets. Rows with no target are left out."""
    content = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
    header, *rows = csv.reader(content.decode("utf-8-sig").splitlines())
    column = header.index(target)
    for name, held_out in ("train.csv", False), ("test.csv", True):
        own = [row for i, row in enumerate(rows) if (i % 4 == 3) == held_out and row[column] not in ("", "NA")]
        with (FOLDER / name).open("w", newline="") as file:
            csv.writer(file).writerows([header, *own])
    return [row[column] for row in own]


def run(*command: str | Path) -> str:
    return subprocess.run([str(word) for word in command], cwd=FOLDER, capture_output=True, text=True, check=True).stdout


def score(truth: Sequence[str], predictions: Array) -> tuple[str, float]:
    classes = sorted(set(truth))
    if classes[0][0].isdigit():
        return "RMSE", float(np.sqrt(np.mean((predictions.ravel() - np.array(truth, float)) ** 2)))
    if len(classes) == 2:
        return "AUC", float(roc_auc_score(truth, predictions.reshape(len(truth), -1)[:, -1]))
    return "log loss", float(log_loss(truth, predictions / predictions.sum(axis=1, keepdims=True)))


def compare(path: Path, target: str, identifiers: Sequence[str]) -> list[str]:
    truth, program, turns = split(path, target), ROOT / "bin" / "reprise", []
    for seed in map(str, SEEDS):
        began = time.perf_counter()
        run(program, "train", "train.csv", "--target", target, "--seed", seed, "-o", "model.json")
        seconds = time.perf_counter() - began
        written = run(program, "predict", "model.json", "test.csv", "--type", "value" if truth[0][0].isdigit() else "probability")
        measure, own = score(truth, np.loadtxt(written.splitlines(), delimiter=",", skiprows=1))
        their_seconds = float(run("Rscript", SCRIPT, "train.csv", "test.csv", target, seed, *identifiers))
        turns.append((own, score(truth, np.loadtxt(FOLDER / "test.csv.glmnet"))[1], seconds, their_seconds))
    scores, times = np.mean(turns, axis=0)[:2], [statistics.median(turn[k] for turn in turns) for k in (2, 3)]
    worse = f"{scores[1] - scores[0]:+.4f}" if measure == "AUC" else f"{scores[0] / scores[1] - 1:+.1%}"
    return [path.name.split(".")[0], target, measure, *(f"{s:.5g}" for s in scores), worse, *map(milliseconds, times), f"{times[1] / times[0]:.1f}×"]


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    run("Rscript", SCRIPT, FOLDER)
    cases = [
        (folder / name, target, identifiers) for folder, own in ((DATA / "tables", SHARED), (FOLDER, FROM_R)) for name, target, identifiers in own
    ]
    rows = [compare(*case) for case in cases if not sys.argv[1:] or case[0].name.split(".")[0] in sys.argv[1:]]
    print(table([["Table", "Target", "Score", "`train`", "cv.glmnet", "Worse by", "`train`, ms", "cv.glmnet, ms", "Speed-up"], *rows]))
