"""Problems drawn at random from a seed, over wide ranges of shape and kind, so that the solver cannot be tuned to a fixed list."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.signal import lfilter

from problems import LOSSES, Array, Data, Problem
from report import WORK

COUNT = 40
FEWEST_ENTRIES, MOST_ENTRIES = 1e5, 1e7


def log_uniform(random: np.random.Generator, least: float, most: float) -> float:
    return float(np.exp(random.uniform(np.log(least), np.log(most))))


@dataclass
class Recipe:
    """Describes one random data set, and the loss and the λ/λ_max of the single fit that is timed on it."""

    seed: int
    number: int

    def __post_init__(self) -> None:
        self.random = random = np.random.default_rng([self.seed, self.number])
        self.name, self.loss, dense = f"drawn-{self.seed}-{self.number}", LOSSES[self.number % 2], self.number % 10 < 6
        entries = 0.0
        while not FEWEST_ENTRIES <= entries <= MOST_ENTRIES / (1 if dense else 3):
            self.rows = int(log_uniform(random, 50 if dense else 500, 200_000))
            self.columns = int(log_uniform(random, 10, 30_000) if dense else log_uniform(random, 100, 300_000))
            self.density = 1.0 if dense else min(0.3, log_uniform(random, 5, 300) / self.columns)
            entries = self.rows * self.columns * self.density
        self.skew = 0.0 if dense else float(random.uniform(0, 1.2))
        self.correlation = float(random.choice([0, 0.3, 0.6, 0.9, 0.97]))
        self.values = str(random.choice(["real", "real", "0/1", "integer"]))
        self.scales = float(random.choice([0, 0.5, 1])) if self.values == "real" else 0.0  # the spread of the columns' log scales
        self.support = int(log_uniform(random, 3, max(4, min(self.rows / 4, self.columns / 2, 1000))))
        self.noise, self.ratio = log_uniform(random, 0.2, 2), f"{log_uniform(random, 0.002, 0.3):.2g}"

    def dense(self) -> Array:
        """Draw a dense matrix in which neighbouring columns are correlated."""
        a, rho = self.random.standard_normal((self.rows, self.columns)), self.correlation
        a[:, 1:] *= np.sqrt(1 - rho**2)
        a = lfilter([1], [1, -rho], a, axis=1)
        if self.values == "0/1":
            return np.asarray(a > self.random.uniform(-0.7, 0.5, self.columns), dtype=float)
        return np.asarray(np.clip(np.round(1.5 * a + 2), 0, 9) if self.values == "integer" else a)

    def sparse(self) -> sp.csr_matrix:
        """Draw a sparse matrix whose k-th commonest column is k^skew times rarer than the commonest.

        The correlation is the chance that an entry has a neighbour in the next column.
        """
        random, count = self.random, int(self.rows * self.columns * self.density / (1 + self.correlation))
        chances = random.permutation(np.arange(1, self.columns + 1) ** -self.skew)
        i, j = random.integers(self.rows, size=count), random.choice(self.columns, count, p=chances / chances.sum())
        paired = random.random(count) < self.correlation
        i, j = np.concatenate([i, i[paired]]), np.concatenate([j, (j[paired] + 1) % self.columns])
        a = sp.csr_matrix((np.ones(len(i)), (i, j)), (self.rows, self.columns))
        kinds = {"real": random.lognormal(0, 0.5, a.nnz), "0/1": np.ones(a.nnz), "integer": random.geometric(0.5, a.nnz).astype(float)}
        a.data = kinds[self.values]
        return a

    def draw(self) -> tuple[sp.csc_matrix, Array]:
        random = self.random
        a = sp.csc_matrix(self.dense() if self.density == 1 else self.sparse())
        counts, x = np.diff(a.indptr), np.zeros(self.columns)
        x[random.choice(self.columns, self.support, replace=False, p=counts / counts.sum())] = random.standard_normal(self.support)
        signal = a @ x
        labels = (signal - signal.mean()) / signal.std() + self.noise * random.standard_normal(self.rows)
        a.data *= np.repeat(np.exp(self.scales * random.standard_normal(self.columns)), counts)
        return a, labels

    def describe(self) -> str:
        kind = "dense" if self.density == 1 else f"{self.density * self.columns:.0f} a row"
        return f"{self.rows} × {self.columns}, {kind}, {self.values}, ρ {self.correlation:g}"


class Drawn(Data):
    """The data set of a recipe. Its file holds the labels in the last column."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        super().__init__(recipe.name)
        self.title = recipe.describe()

    def load(self) -> tuple[Path, sp.csc_matrix, Array]:
        if not (path := WORK / f"{self.name}.npz").exists():
            a, labels = self.recipe.draw()
            sp.save_npz(path, sp.hstack([a, labels[:, None]], "csc"), compressed=False)
        both = sp.load_npz(path)
        return path, both[:, :-1], both[:, -1].toarray().ravel()

    def problems(self) -> list[Problem]:
        return [Problem(self, self.recipe.loss, task) for task in (self.recipe.ratio, "path")]


def recipes(seed: int) -> list[Recipe]:
    return [Recipe(seed, number) for number in range(COUNT)]
