"""Problems of 20 to 300 million entries, which take seconds to fit. The seed draws their sizes and their entries."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from problems import Array, Data, Problem
from report import WORK

Random = np.random.Generator
Integers = NDArray[np.int64]
Matrix: TypeAlias = sp.csr_matrix | Array
FOLDER = WORK / "large"


def about(random: Random, size: int) -> int:
    """Return a size between the given one and a quarter more."""
    return int(size * random.uniform(1, 1.25))


def zipf(random: Random, levels: int, shape: int | tuple[int, int]) -> Integers:
    """Return ranks from 0, each about as frequent as the reciprocal of its rank."""
    return np.minimum(np.exp(random.random(shape) * np.log(levels + 1)).astype(np.int64), levels) - 1


def counts_of(words: Integers, columns: int) -> sp.csr_matrix:
    """Return how often each column is listed in each row of words."""
    rows, length = words.shape
    a = sp.csr_matrix((np.ones(words.size), words.astype(np.int32).ravel(), np.arange(rows + 1) * length), (rows, columns))
    a.sum_duplicates()
    return a


def scramble(keys: Integers, columns: int) -> Integers:
    """Hash some keys to columns."""
    return ((keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)).astype(np.int64) % columns


def sparse_signal(random: Random, a: Matrix, share: float, noise: float) -> Array:
    """Return a response in which a share of the columns matter, and whose signal has a standard deviation of 1."""
    signal = a @ (random.standard_normal(a.shape[1]) * (random.random(a.shape[1]) < share))
    return np.asarray((signal - signal.mean()) / signal.std() + noise * random.standard_normal(a.shape[0]))


def documents(random: Random) -> tuple[Matrix, Array]:
    """Return tf-idf rows of length 1. Half of a document's words are general, and the rest come from its two topics."""
    rows, columns, topics, length = about(random, 250_000), about(random, 50_000), 100, 112
    words, vocabularies = zipf(random, columns, (rows, length)), np.array([random.permutation(columns) for _ in range(topics)])
    for part in slice(length // 2, 3 * length // 4), slice(3 * length // 4, length):
        words[:, part] = vocabularies[random.integers(topics, size=(rows, 1)), words[:, part]]
    a = counts_of(words, columns)
    a.data = (1 + np.log(a.data)) * np.log(rows / (1 + np.bincount(a.indices, minlength=columns)))[a.indices]
    a.data /= np.repeat(np.sqrt(np.add.reduceat(a.data**2, a.indptr[:-1])), np.diff(a.indptr))
    return a, sparse_signal(random, a, 0.1, 0.7)


def fields(random: Random, rows: int) -> tuple[Integers, Integers]:
    """Return each row's level in 24 fields, and each field's number of levels.

    Every third field is a coarsening of the next field, as a campaign is of an advert.
    """
    levels = np.geomspace(4, about(random, 300_000), 24).astype(np.int64)
    chosen = np.column_stack([zipf(random, count, rows) for count in levels])
    for coarse in range(0, len(levels), 3):
        chosen[:, coarse] = zipf(random, levels[coarse], levels[coarse + 1])[chosen[:, coarse + 1]]
    return chosen, levels


def clicks_of(random: Random, a: Matrix) -> Array:
    """Return labels of which about one in five is a click."""
    return np.where(sparse_signal(random, a, 0.3, 0) + random.logistic(size=a.shape[0]) > 1.6, 1.0, -1.0)


def clicks(random: Random) -> tuple[Matrix, Array]:
    """Return one-hot fields."""
    chosen, levels = fields(random, about(random, 1_000_000))
    a = counts_of(chosen + (np.cumsum(levels) - levels), int(levels.sum()))
    return a, clicks_of(random, a)


def hashed(random: Random) -> tuple[Matrix, Array]:
    """Return the same kind of fields, and six pairs of them, hashed to 2²⁰ columns."""
    chosen, levels = fields(random, about(random, 800_000))
    pairs = chosen[:, 5:17:2] * levels.max() + chosen[:, 8:20:2]
    keys = np.column_stack([chosen, pairs])
    a = counts_of(scramble(keys * keys.shape[1] + np.arange(keys.shape[1]), 2**20), 2**20)
    return a, clicks_of(random, a)


def ngrams(random: Random) -> tuple[Matrix, Array]:
    """Return which words, pairs and triples of words each of a few long documents has, hashed to millions of columns."""
    rows, columns, vocabulary = about(random, 15_000), about(random, 2_000_000), 30_000
    words = zipf(random, vocabulary, (rows, 560))
    pairs = (words[:, :-1] + 1) * vocabulary + words[:, 1:]
    triples = pairs[:, :-1] * vocabulary + words[:, 2:]
    a = counts_of(scramble(np.hstack([words, pairs, triples]), columns), columns)
    a.data[:] = 1
    return a, sparse_signal(random, a, 0.02, 0.5)


def embeddings(random: Random) -> tuple[Matrix, Array]:
    """Return dense columns that get half of their variance from 40 shared factors."""
    rows, columns, factors = about(random, 50_000), about(random, 1300), 40
    a = random.standard_normal((rows, columns))
    a += random.standard_normal((rows, factors)) @ (random.standard_normal((factors, columns)) / np.sqrt(factors))
    return a, sparse_signal(random, a, 0.5, 0.5)


def recovery(random: Random) -> tuple[Matrix, Array]:
    """Return Gaussian measurements of a signal that has a third as many non-zeros as there are rows."""
    rows, columns = about(random, 2700), about(random, 18_000)
    a = random.standard_normal((rows, columns))
    return a, sparse_signal(random, a, rows / 3 / columns, 0.1)


def genotypes(random: Random) -> tuple[Matrix, Array]:
    """Return counts of 0, 1 or 2 minor alleles. Each haplotype mostly keeps its state from one marker to the next, which gives linkage."""
    rows, columns = about(random, 6000), about(random, 30_000)
    a, state = np.empty((rows, columns), order="F"), random.random((2, rows))
    for j, frequency in enumerate(random.uniform(0.1, 0.5, columns)):
        state = np.where(random.random((2, rows)) < 0.15, random.random((2, rows)), state)
        a[:, j] = (state < frequency).sum(axis=0)
    return a, sparse_signal(random, a, 0.01, 1)


@dataclass(frozen=True)
class Fit:
    """A fit at a share of λ_max, or a path of 100 λs down to that share."""

    loss: str
    ratio: float
    is_path: bool = False


KINDS: dict[str, tuple[Callable[[Random], tuple[Matrix, Array]], list[Fit]]] = {
    "documents": (documents, [Fit("squared", 1e-3), Fit("logistic", 1e-3)]),
    "clicks": (clicks, [Fit("logistic", 2e-4), Fit("logistic", 3e-3, is_path=True)]),
    "hashed": (hashed, [Fit("logistic", 1.5e-4)]),
    "ngrams": (ngrams, [Fit("squared", 0.02)]),
    "embeddings": (embeddings, [Fit("logistic", 2e-3)]),
    "recovery": (recovery, [Fit("squared", 0.01)]),
    "genotypes": (genotypes, [Fit("squared", 0.1, is_path=True)]),
}


class Large(Data):
    """The data set of one kind and seed. Its file ends with a column of zeros, which the worker reads as a response and never uses."""

    def __init__(self, kind: str, seed: int) -> None:
        self.kind, self.name, self.title = kind, f"{kind}-{seed}", kind
        labels = FOLDER / f"{self.name}-labels.npy"
        if not labels.exists():
            a, y = KINDS[kind][0](np.random.default_rng([seed, list(KINDS).index(kind)]))
            self.save(a)
            np.save(labels, y)
        self.labels, self.is_dense = np.load(labels), (FOLDER / f"{self.name}.npy").exists()
        self.path = FOLDER / (self.name + (".npy" if self.is_dense else ".npz"))
        self.matrix = np.asfortranarray(np.load(self.path, mmap_mode="r")[:, :-1]) if self.is_dense else sp.load_npz(self.path).tocsc()[:, :-1]
        self.rows, self.columns = self.matrix.shape
        self.entries, self.is_narrow = self.matrix.size, self.columns < min(self.rows, 2000)

    def save(self, a: Matrix) -> None:
        FOLDER.mkdir(parents=True, exist_ok=True)
        if isinstance(a, np.ndarray):
            np.save(FOLDER / f"{self.name}.npy", np.ascontiguousarray(np.pad(a, ((0, 0), (0, 1)))))
        else:
            a.resize(a.shape[0], a.shape[1] + 1)
            sp.save_npz(FOLDER / f"{self.name}.npz", a, compressed=False)
            a.resize(a.shape[0], a.shape[1] - 1)

    @cached_property
    def dense(self) -> Array:
        return np.asarray(self.matrix)

    @cached_property
    def sparse(self) -> sp.csc_matrix:  # type: ignore[override]
        return sp.csc_matrix(self.matrix)

    def problems(self) -> list[Problem]:
        problems = []
        for fit in KINDS[self.kind][1]:
            problems.append(p := Problem(self, fit.loss, "path" if fit.is_path else f"{fit.ratio:g}"))
            if fit.is_path:
                p.lambdas = p.lambda_max * np.geomspace(1, fit.ratio, 100)
        return problems
