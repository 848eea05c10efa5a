"""Segmenting a volatility process (Chang, Guo and Yao 2018, preprint §5)."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from sktime_hdts.core.numerics.arrays import FloatArray, blocks
from sktime_hdts.core.numerics.constants import ROUNDING

#: Rows summed in one product. It changes the speed only.
_BLOCK_ROWS = 128


def volatility_energy(white: FloatArray, lags: int) -> FloatArray:
    """Σ over lags k and balls B of (mean of yₜyₜ′·1{yₜ₋ₖ ∈ B})², for whitened (n, p).

    The balls have the rows' norms as radii, so they are nested. With rows sorted by their
    lagged norm, the sum is Σₛₜ yₛ(yₛ·yₜ)yₜ′ times the number of balls that hold both.
    """
    n, p = white.shape
    norms = np.linalg.norm(white, axis=1)
    radii, energy = np.sort(norms), np.zeros((p, p))
    for lag in range(1, lags + 1):
        order = norms[:-lag].argsort()
        rows = white[lag:][order]
        # Rows whose norms differ by rounding are each in the other's ball.
        counts = n - radii.searchsorted(norms[:-lag][order] * (1 - ROUNDING))
        earlier, half = np.zeros((p, p)), np.zeros((p, p))
        for part in blocks(len(rows), 1, budget=_BLOCK_ROWS):
            block = rows[part]
            overlap = np.tril(block @ block.T)
            overlap[np.diag_indices(len(block))] /= 2
            half += (block.T * counts[part]) @ (block @ earlier + overlap @ block)
            earlier += block.T @ block
        energy += (half + half.T) / (n - lag) ** 2
    return energy


@dataclass(frozen=True)
class Garch:
    """σ²ₜ = omega + alpha·x²ₜ₋₁ + beta·σ²ₜ₋₁ for each of d series of unit variance."""

    omega: FloatArray
    alpha: FloatArray
    beta: FloatArray

    def filter(self, centred: FloatArray) -> FloatArray:
        """(n + 1, d) variance of each row given the rows before; the last is the next."""
        drive = np.vstack(
            [np.ones(len(self.beta)), self.omega + self.alpha * centred**2]
        )
        columns = zip(self.beta, drive.T, strict=True)
        return np.column_stack([lfilter([1.0], [1.0, -beta], x) for beta, x in columns])

    def forecast(self, following: FloatArray, steps: int) -> FloatArray:
        """(steps, d) expected variances, from that of the next row."""
        variances = [following]
        for _ in range(steps - 1):
            variances.append(self.omega + (self.alpha + self.beta) * variances[-1])
        return np.array(variances)
