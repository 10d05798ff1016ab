"""The benchmark's problems, and the checker that judges every solver's answers."""

import lzma
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.special import expit, xlogy
from sklearn.datasets import load_svmlight_file

from report import DATA, ROOT, WORK

Array = NDArray[np.float64]
Answer = tuple[sp.csr_matrix, Array]  # a row of coefficients and an intercept for each λ

REAL = ["golub", "all", "gasoline", "madelon", "a9a", "w8a", "spam", "rcv1_sample", "news20"]
GENERATED = {
    "wide": "--rows=1000 --columns=10000 --correlation=0.6 --support=100",
    "tall": "--rows=100000 --columns=300 --correlation=0.6 --support=30",
    "text": "--rows=200000 --columns=500000 --density=0.0002 --skew=1 --support=1000",
}
LOSSES, TASKS = ["squared", "logistic"], ["0.05", "0.005", "path"]
FOLDS = 10


def text_file(name: str, recipe: str | None = None) -> Path:
    """Return a data set as plain LIBSVM text."""
    path, recipe = WORK / f"{name}.svm", recipe or GENERATED.get(name)
    if path.exists():
        return path
    if recipe:
        subprocess.run([ROOT / "bin" / "reprise", "generate", *recipe.split(), "-o", path], check=True, capture_output=True)
    else:
        path.write_bytes(lzma.decompress((DATA / "svm" / f"{name}.svm.xz").read_bytes()))
    return path


class Data:
    """One matrix, in each layout that a solver may prefer."""

    def __init__(self, name: str) -> None:
        self.name = self.title = name
        self.path, a, self.labels = self.load()
        a.eliminate_zeros()
        self.rows, self.columns = a.shape
        self.sparse = sp.csc_matrix(a)
        self.sparse.indices, self.sparse.indptr = self.sparse.indices.astype(np.int32), self.sparse.indptr.astype(np.int32)
        self.is_dense = a.nnz > 0.4 * self.rows * self.columns
        self.is_narrow = self.columns < min(self.rows, 2000)
        self.matrix = self.dense if self.is_dense else self.sparse

    def load(self) -> tuple[Path, sp.csc_matrix, Array]:
        """Return the file that Reprise reads, and the matrix and the labels in it."""
        path = text_file(self.name)
        if not (parsed := path.with_suffix(".npz")).exists():  # this cache saves minutes of parsing
            a, labels = load_svmlight_file(str(path))
            np.save(path.with_suffix(".npy"), labels)
            sp.save_npz(parsed, a.tocsc(), compressed=False)
        return path, sp.load_npz(parsed), np.load(path.with_suffix(".npy"))

    def problems(self) -> list["Problem"]:
        return [Problem(self, loss, task) for loss in LOSSES for task in TASKS]

    def folds(self) -> list[int]:
        """Return each row's fold, from 1."""
        return [int(k) % FOLDS + 1 for k in np.random.default_rng(1).permutation(self.rows)]

    @cached_property
    def dense(self) -> Array:
        return np.asfortranarray(self.sparse.toarray())

    def response(self, loss: str) -> Array:
        """Return the response for a loss.

        Two classes become ±1 for either loss. For logistic loss, any other response is split at its median.
        """
        if self.name == "news20":
            return np.where(self.labels <= 10, 1.0, -1.0)
        if len(np.unique(self.labels)) == 2:
            return np.where(self.labels == self.labels.max(), 1.0, -1.0)
        return self.labels if loss == "squared" else np.where(self.labels > np.median(self.labels), 1.0, -1.0)


@dataclass
class Problem:
    data: Data
    loss: str
    task: str
    group_size: int = 1
    classes: int = 1

    def __post_init__(self) -> None:
        self.key, self.y = f"{self.data.name}-{self.loss}-{self.task}", self.data.response(self.loss)
        target = self.y if self.loss == "squared" else (self.y + 1) / 2
        mean = target.mean()
        self.null = target.var() / 2 if self.loss == "squared" else -xlogy(mean, mean) - xlogy(1 - mean, 1 - mean)
        self.lambda_max = np.abs(self.data.matrix.T @ (target - mean)).max() / self.data.rows
        least = 1e-2 if self.data.rows < self.data.columns else 1e-4
        self.lambdas = self.lambda_max * (np.geomspace(1, least, 100) if self.task == "path" else np.array([float(self.task)]))

    def groups(self) -> list[int] | None:
        return [j // self.group_size for j in range(self.data.columns)] if self.group_size > 1 else None

    def options(self) -> Mapping[str, object]:
        """Return the fields of the worker's request that describe the objective."""
        return {"loss": self.loss, "groups": self.groups()}

    def by_class(self, intercepts: Array) -> Array:
        return intercepts.reshape(-1, self.classes) if self.classes > 1 else intercepts

    def approach(self, steps: int) -> Array:
        """Return the λs for a solver that needs warm starts: the whole path, or for a single fit a short path that ends at its λ."""
        return self.lambdas if self.task == "path" else np.geomspace(self.lambda_max, self.lambdas[0], steps + 1)[1:]

    def images(self, answer: Answer) -> Array:
        used = np.unique(answer[0].indices)
        return np.asarray(self.data.matrix[:, used] @ answer[0][:, used].toarray().T + answer[1])

    def objectives(self, answer: Answer) -> Array:
        z, y = self.images(answer), self.y[:, None]
        losses = (z - y) ** 2 / 2 if self.loss == "squared" else np.logaddexp(0, -y * z)
        return np.asarray(np.ascontiguousarray(losses.T).mean(axis=1) + self.lambdas * abs(answer[0]).sum(axis=1).A1)

    def lower_bounds(self, answer: Answer) -> Array:
        """Return the values of feasible dual points, which no objective can be below."""
        bounds, y = [], self.y
        for z, strength in zip(self.images(answer).T, self.lambdas, strict=True):
            theta = y - z if self.loss == "squared" else y * expit(-y * z)
            if self.loss == "squared":
                theta -= theta.mean()
            else:
                plus, minus = theta[y > 0].sum(), -theta[y < 0].sum()
                theta *= np.where(y > 0, min(1, minus / plus), min(1, plus / minus))
            theta *= min(1, len(y) * strength / np.abs(self.data.matrix.T @ theta).max())
            q = np.abs(theta)
            bounds.append(np.mean(theta * (y - y.mean() - theta / 2) if self.loss == "squared" else -xlogy(q, q) - xlogy(1 - q, 1 - q)))
        return np.array(bounds)
