"""Writes the test files that come from other tools: programs from HiGHS and PuLP, JPEGs from libjpeg, and xz with branch filters."""

import gzip
import json
import subprocess
import tempfile
from pathlib import Path

import highspy
import numpy as np
import pulp
import scipy.sparse as sp
from PIL import Image

from report import ROOT


def program(seed: int, scratch: Path) -> list[dict[str, object]]:
    """Draw a model around a point that meets its optimality conditions, so that it has an optimum."""
    random = np.random.default_rng(seed)
    m, n, sense, constant = int(random.integers(2, 9)), int(random.integers(3, 11)), int(random.choice([1, -1])), float(random.integers(-9, 9))
    a = random.integers(-4, 5, (m, n)) * (random.random((m, n)) < 0.6) + 5.0 * np.eye(m, n)
    x = random.integers(-5, 6, n) / 2
    values = np.r_[x, a @ x]
    lower, upper = (values + side * random.choice([0, 0, 1.5, 4, np.inf, np.inf], n + m) for side in (-1, 1))
    pulls = random.integers(1, 4, n + m) * ((lower == values) * 1.0 - (upper == values))
    costs = sense * (pulls[:n] + a.T @ pulls[n:])

    highs, rows = highspy.Highs(), sp.csr_matrix(a)
    highs.silent()
    highs.addVars(n, lower[:n], upper[:n])
    highs.changeColsCost(n, np.arange(n), costs)
    highs.addRows(m, lower[n:], upper[n:], rows.nnz, rows.indptr, rows.indices, rows.data)
    highs.changeObjectiveOffset(constant)
    highs.changeObjectiveSense(highspy.ObjSense.kMinimize if sense == 1 else highspy.ObjSense.kMaximize)

    def solved(writer: str, lost: float = 0) -> dict[str, object]:
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"seed {seed}: {highs.getModelStatus()}")
        return {"writer": writer, "text": scratch.read_text(), "optimum": highs.getObjectiveValue() - lost}

    model = pulp.LpProblem("drawn", sense)
    variables = [model.add_variable(f"x{j}", *(None if np.isinf(b) else b for b in (lower[j], upper[j]))) for j in range(n)]
    model += pulp.lpDot(costs, variables) + constant
    for row, low, high in zip(a, lower[n:], upper[n:], strict=True):  # PuLP has no ranges
        for kind, bound in [(0, low)] if low == high else [(1, low), (-1, high)]:
            if np.isfinite(bound):
                model += pulp.LpConstraint(pulp.lpDot(row, variables), kind, rhs=bound)
    model.writeMPS(str(scratch), rename=seed % 3 == 0, with_objsense=seed % 2 == 0)
    files = [solved("PuLP", lost=constant)]  # PuLP does not write the constant
    if seed % 2:
        root = random.integers(-2, 3, (n, n))
        hessian = sp.csc_matrix(sense * np.tril(root @ root.T + np.eye(n)))
        highs.passHessian(n, hessian.nnz, highspy.HessianFormat.kTriangular, hessian.indptr, hessian.indices, hessian.data)
    highs.writeModel(str(scratch))
    return [*files, solved("HiGHS")]


def images(folder: Path, scratch: Path) -> None:
    down, across = np.mgrid[:37, :53]
    picture = Image.fromarray(
        np.stack([128 + 100 * np.sin(across / 3), 128 + 100 * np.cos(down / 4), across * down % 256 * (down < 20)], 2).astype("u1")
    )
    exif = Image.Exif()
    exif.update({0x112: 6, 0x11A: 254.0, 0x11B: 127.0})
    folder.mkdir(exist_ok=True)
    picture.save(folder / "baseline.jpg", subsampling="4:2:0", dpi=(254, 127), exif=exif)
    del exif[0x11A], exif[0x11B]
    picture.resize((3, 2)).save(folder / "turned.png", dpi=(254, 127), exif=exif)
    scratch.write_text("0: 0 0 0 1; 1 2: 0 0 0 0; 0: 1 63 0 0; 1: 1 63 0 0; 2: 1 63 0 0; 0: 0 0 1 0;")
    for name, options in {"rows": "-progressive -restart 1", "blocks": "-progressive -restart 3B", "apart": f"-scans {scratch} -restart 4B"}.items():
        subprocess.run(["jpegtran", "-copy", "all", *options.split(), "-outfile", folder / f"{name}.jpg", folder / "baseline.jpg"], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        programs = [file for seed in range(50) for file in program(seed, Path(temporary, "drawn.mps"))]
        images(ROOT / "formats" / "imagefile" / "testdata", Path(temporary, "scans"))
    (ROOT / "models" / "qp" / "testdata").mkdir(exist_ok=True)
    (ROOT / "models" / "qp" / "testdata" / "written.json.gz").write_bytes(gzip.compress(json.dumps(programs).encode(), mtime=0))
    for branch in "x86", "arm64":
        packed = subprocess.run(["xz", f"--{branch}", "--lzma2"], input=b"a,y\n1,2\n3,4\n", capture_output=True, check=True).stdout
        (ROOT / "formats" / "testdata" / f"{branch}.xz").write_bytes(packed)
