"""Defines the jobs other than the LASSO: no penalty, bounds, ridge, support vector machines and quantile regression."""

import os
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.special import xlogy

from problems import Answer, Array, Data, Problem, text_file

SEED = int(os.environ.get("SEED") or 1)
RECIPES = {
    "correlated": "--rows=20000 --columns=150 --correlation=0.9 --support=30",
    "long": "--rows=100000 --columns=100 --correlation=0.5 --support=20",
    "flat": "--rows=500 --columns=8000 --correlation=0.8 --support=100",
    "words": "--rows=40000 --columns=60000 --density=0.001 --skew=1 --support=2000",
    "five": "--rows=10000 --columns=5 --support=3",
    "forty": "--rows=20000 --columns=40 --correlation=0.5 --support=10",
}
CLASSIFIERS = ["logistic", "hinge", "squared-hinge"]


def data_set(name: str) -> Data:
    if name in RECIPES:
        text_file(f"{name}-{SEED}", f"{RECIPES[name]} --seed={SEED}")
        return Data(f"{name}-{SEED}")
    return Data(name)


@dataclass
class Job(Problem):
    """A problem whose task is none, positive, ridge (λ = 1/rows, with no intercept for a classifier), ridge path, lasso or lasso path."""

    tau: float = 0.5

    def __post_init__(self) -> None:
        self.key = f"{self.data.name}-{self.loss}-{self.task}-{self.tau}"
        self.y = self.data.response("logistic") if self.loss in CLASSIFIERS else self.data.labels
        self.ridge, self.accuracy = self.task.startswith("ridge"), 1e-4 if "hinge" in self.loss else 1e-6
        self.intercept = not (self.ridge and self.loss in CLASSIFIERS)
        mean = self.y.mean()
        best = {"quantile": np.quantile(self.y, self.tau), "poisson": np.log(abs(mean)), "logistic": np.arctanh(np.clip(mean, -0.999, 0.999)) * 2}
        constant = float(best.get(self.loss, mean)) if self.intercept else 0.0
        slopes = self.tau - (self.y < constant) if self.loss == "quantile" else self.y - mean
        top = np.abs(self.data.matrix.T @ (slopes - slopes.mean())).max() / self.data.rows
        grid = np.geomspace(1, 1e-2 if self.data.rows < self.data.columns else 1e-4, 100)
        choices = {"ridge": [1 / self.data.rows], "ridge path": 1e3 * top * grid, "lasso": [0.02 * top], "lasso path": top * grid}
        self.lambdas = np.array(choices.get(self.task, [0.0]))
        self.null = self.objectives((sp.csr_matrix((1, self.data.columns)), np.array([constant])))[0]

    def options(self) -> dict[str, str | float | list[int] | None]:
        quantile = self.tau if self.loss == "quantile" else None
        positive = self.task == "positive"
        return {"loss": self.loss, "l1Ratio": float(not self.ridge), "noIntercept": not self.intercept, "positive": positive, "quantile": quantile}

    def objectives(self, answer: Answer) -> Array:
        x, y = answer[0].toarray(), self.y[:, None]
        z = np.asarray(self.data.matrix @ x.T) + answer[1]
        losses = {
            "squared": lambda: (z - y) ** 2 / 2,
            "logistic": lambda: np.logaddexp(0, -y * z),
            "poisson": lambda: np.exp(z) - y - y * z + xlogy(y, y),
            "hinge": lambda: np.maximum(0, 1 - y * z),
            "squared-hinge": lambda: np.maximum(0, 1 - y * z) ** 2,
            "quantile": lambda: (y - z) * (self.tau - (y < z)),
        }[self.loss]()
        penalties = (x**2).sum(axis=1) / 2 if self.ridge else np.abs(x).sum(axis=1)
        feasible = (x >= 0).all(axis=1) | (self.task != "positive")
        return np.where(feasible, losses.mean(axis=0) + self.lambdas[: len(x)] * penalties, np.inf)


# For each data set: its losses, tasks and quantiles.
JOBS: dict[str, list[tuple[str, str, float]]] = {
    "tall": [("squared", "none", 0), ("squared", "positive", 0), ("logistic", "none", 0)],
    "correlated": [("squared", "none", 0), ("squared", "positive", 0), ("squared", "ridge", 0), ("logistic", "none", 0)],
    "long": [("squared", "none", 0), ("logistic", "none", 0)],
    "madelon": [("squared", "none", 0)],
    "spam": [("logistic", "none", 0), ("quantile", "lasso", 0.5)],
    "randhie": [("poisson", "none", 0), ("quantile", "lasso", 0.9)],
    "wide": [("squared", "ridge", 0), ("squared", "ridge path", 0)],
    "flat": [("squared", "ridge", 0), ("logistic", "ridge", 0), ("hinge", "ridge", 0)],
    "all": [("squared", "ridge", 0), ("squared", "ridge path", 0)],
    **{name: [(loss, "ridge", 0.0) for loss in CLASSIFIERS] for name in ("news20", "words", "rcv1_sample", "w8a", "a9a")},
    "cpusmall": [("quantile", "lasso", 0.5), ("quantile", "none", 0.25)],
    "five": [("quantile", "lasso", 0.5), ("quantile", "none", 0.5)],
    "forty": [("quantile", "lasso", 0.75)],
    "abalone": [("quantile", "lasso path", 0.5)],
}
