"""A small neural network for quantiles (Taylor 2000): a linear map, plus two hidden layers.

It is fitted to the pinball loss by Adam with weight decay (Loshchilov and Hutter 2019), in
single precision, for a fixed number of steps. So its cost does not grow with the data.
"""

from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.distribution.marginals import FITTED_LEVELS, FITTED_SCORES
from sktime_hdts.core.numerics.arrays import FloatArray, Singles

# ``python -m examples.vary`` compares these with other values on the earlier origins of
# ``examples.benchmarks.leaderboard``.
_WIDTH, _STEPS, _BATCH = 64, 800, 256
_LEARNING_RATE, _WEIGHT_DECAY = 0.006, 1.0
#: The rate rises over this many steps, and then falls straight to zero.
_WARM_UP = 50
#: How fast Adam forgets the gradient's mean and its square.
_FORGETTING = 0.1, 0.01


@dataclass(frozen=True)
class Perceptron:
    """The weights and biases of three layers, and last those of the linear map."""

    weights: tuple[Singles, ...]

    def predict(self, inputs: Singles) -> FloatArray:
        """(N, levels) rising quantiles at ``FITTED_LEVELS``, from (N, k) inputs."""
        return np.sort(self.layers(inputs)[-1], axis=1).astype(float)

    def layers(self, inputs: Singles) -> tuple[Singles, Singles, Singles]:
        """The outputs of each layer."""
        w1, b1, w2, b2, w3, b3, linear = self.weights
        zeros = np.zeros((len(inputs), len(b1)), w1.dtype)  # far quicker than a scalar
        first = np.maximum(inputs @ w1 + b1, zeros)
        second = np.maximum(first @ w2 + b2, zeros)
        return first, second, second @ w3 + b3 + inputs @ linear

    def gradient(self, inputs: Singles, targets: Singles) -> Singles:
        """Of the mean pinball loss, summed over the levels, in the order of ``weights``."""
        first, second, quantiles = self.layers(inputs)
        above = quantiles > targets[:, None]
        d3 = np.asarray((above - FITTED_LEVELS) / len(inputs), dtype=inputs.dtype)
        d2 = (d3 @ self.weights[4].T) * (second > 0)
        d1 = (d2 @ self.weights[2].T) * (first > 0)
        parts = []
        for before, slope in ((inputs, d1), (first, d2), (second, d3)):
            parts += [(before.T @ slope).ravel(), slope.sum(axis=0)]
        return np.concatenate([*parts, d3.sum(axis=1) @ inputs])


def fit_perceptron(
    inputs: Singles, targets: Singles, rng: np.random.Generator
) -> Perceptron:
    """Learn (N,) ``targets`` from (N, k) centred ``inputs``, all of a size near 1."""
    k = inputs.shape[1]
    start = [
        rng.standard_normal((k, _WIDTH)) / np.sqrt(k),
        np.zeros(_WIDTH),
        rng.standard_normal((_WIDTH, _WIDTH)) / np.sqrt(_WIDTH),
        np.zeros(_WIDTH),
        np.zeros((_WIDTH, len(FITTED_LEVELS))),
        FITTED_SCORES * targets.std() / 2,
        np.zeros((k, 1)),
    ]
    flat = np.concatenate([part.ravel() for part in start], dtype=np.float32)
    views = np.split(flat, np.cumsum([part.size for part in start])[:-1])
    network = Perceptron(
        tuple(view.reshape(part.shape) for view, part in zip(views, start, strict=True))
    )
    mean, square = np.zeros_like(flat), np.zeros_like(flat)
    for step, batch in enumerate(rng.integers(len(inputs), size=(_STEPS, _BATCH)), 1):
        gradient = network.gradient(inputs.take(batch, axis=0), targets[batch])
        mean += _FORGETTING[0] * (gradient - mean)
        square += _FORGETTING[1] * (gradient**2 - square)
        size = np.sqrt(square / (1 - (1 - _FORGETTING[1]) ** step))
        rate = _LEARNING_RATE * min(step / _WARM_UP, 1) * (1 - step / _STEPS)
        flat -= rate * (mean / (size + np.finfo(np.float32).eps) + _WEIGHT_DECAY * flat)
    return network
