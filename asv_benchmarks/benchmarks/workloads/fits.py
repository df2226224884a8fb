"""Models fitted to the data sets that scikit-learn ships."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_softmax

from .task import Array, Task

# The penalty on squared weights, beside a summed loss: scikit-learn's default of C = 1.
_PENALTY = 1.0
# Gives 610 variables on the digits: few enough for SciPy's BFGS, whose iterations cost O(n³).
_HIDDEN_UNITS = 8
# The digits' pixels run from 0 to this.
_BRIGHTEST = 16.0


def logistic(*, standardize: bool) -> Task:
    """Logistic regression on the breast cancer data, whose raw features span five orders of magnitude."""
    features, labels = _load("breast_cancer")
    if standardize:
        features = (features - features.mean(axis=0)) / features.std(axis=0)
    design = _with_ones(features)
    penalties = np.append(np.full(features.shape[1], _PENALTY), 0.0)  # the intercept is free

    def objective(w: Array) -> tuple[float, Array]:
        scores = design @ w
        loss = np.logaddexp(0, scores).sum() - labels @ scores + 0.5 * (penalties * w) @ w
        return float(loss), (expit(scores) - labels) @ design + penalties * w

    return Task(objective, np.zeros(design.shape[1]))


def softmax() -> Task:
    """Multinomial logistic regression on the digits."""
    design, targets = _digits()

    def objective(w: Array) -> tuple[float, Array]:
        loss, errors = _cross_entropy(design @ w.reshape(design.shape[1], -1), targets)
        return _penalized(loss, (design.T @ errors).ravel(), w)

    return Task(objective, np.zeros(design.shape[1] * targets.shape[1]))


def network() -> Task:
    """A network with one hidden layer of tanh units, on the digits."""
    design, targets = _digits()
    inputs, classes = design.shape[1], targets.shape[1]
    split = inputs * _HIDDEN_UNITS

    def objective(w: Array) -> tuple[float, Array]:
        first, second = w[:split].reshape(inputs, -1), w[split:].reshape(-1, classes)
        hidden = np.tanh(design @ first)
        layer = _with_ones(hidden)
        loss, errors = _cross_entropy(layer @ second, targets)
        hidden_errors = (errors @ second[:-1].T) * (1 - hidden**2)
        return _penalized(loss, np.append(design.T @ hidden_errors, layer.T @ errors), w)

    # Weights of this size start the units in the steep part of tanh.
    size = split + (_HIDDEN_UNITS + 1) * classes
    return Task(objective, np.random.default_rng(0).standard_normal(size) / np.sqrt(inputs))


def _load(name: str) -> tuple[Array, NDArray[np.int_]]:
    # Imported late: it is slow, and would add to the peak memory of every other benchmark.
    from sklearn import datasets

    features, labels = getattr(datasets, f"load_{name}")(return_X_y=True)
    return features, labels


def _with_ones(features: Array) -> Array:
    return np.column_stack([features, np.ones(len(features))])


def _digits() -> tuple[Array, Array]:
    pixels, labels = _load("digits")
    return _with_ones(pixels / _BRIGHTEST), np.eye(labels.max() + 1)[labels]


def _cross_entropy(scores: Array, targets: Array) -> tuple[float, Array]:
    logs = log_softmax(scores, axis=1)
    return -float(np.vdot(targets, logs)), np.exp(logs) - targets


def _penalized(loss: float, gradient: Array, w: Array) -> tuple[float, Array]:
    return loss + 0.5 * _PENALTY * float(w @ w), gradient + _PENALTY * w


FITS: dict[str, Callable[[], Task]] = {
    "logistic": lambda: logistic(standardize=True),
    "logistic_unscaled": lambda: logistic(standardize=False),
    "softmax": softmax,
    "network": network,
}
