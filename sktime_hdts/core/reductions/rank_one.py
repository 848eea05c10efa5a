"""Find the rank-one matrices that span a given space of matrices."""

import numpy as np

from sktime_hdts.core.numerics.arrays import RANK_TOLERANCE, FloatArray
from sktime_hdts.core.numerics.memory import require_memory

#: A bound on the sweeps, which stop once their step is rounding error.
_MOST_SWEEPS = 500
#: I + step is invertible while the step's norm is below 1 (Ziehe et al. 2004).
_LARGEST_STEP = 0.5


def rank_one_basis(matrices: FloatArray) -> tuple[FloatArray, FloatArray] | None:
    """U (d₁, d) and V (d₂, d) whose uⱼvⱼ′ span the d matrices; None if not unique.

    A matrix has rank one when all its 2 × 2 minors vanish. For Σᵣ θᵣWᵣ that is linear in
    θθ′, so the solutions span the matrices Θ·diagonal·Θ′ (Chang, Du, Huang and Yao 2024).
    """
    d, n_rows, n_columns = matrices.shape
    mixing = np.ones((1, 1))
    if d > 1:
        (i, j), (k, m) = np.triu_indices(n_rows, 1), np.triu_indices(n_columns, 1)
        r, s = np.triu_indices(d)
        if len(i) * len(k) < len(r) - d:
            return None
        require_memory(
            8 * 5 * len(r) * (len(i) * len(k) + len(r)),
            f"Separating {d} CP factors",
            "Give smaller ranks and n_factors.",
        )

        def corner(
            which: np.ndarray, rows: np.ndarray, columns: np.ndarray
        ) -> FloatArray:
            return matrices[np.ix_(which, rows, columns)].reshape(len(which), -1)

        minors = sum(
            corner(a, i, k) * corner(b, j, m) - corner(a, i, m) * corner(b, j, k)
            for a, b in ((r, s), (s, r))
        )
        eigenvalues, vectors = np.linalg.eigh(np.inner(minors, minors))
        if eigenvalues[d] <= RANK_TOLERANCE * eigenvalues[-1]:
            return None
        forms = np.zeros((d, d, d))
        forms[:, r, s] = vectors[:, :d].T / 2
        mixing = _joint_diagonaliser(forms + forms.swapaxes(1, 2))
    left, _, right = np.linalg.svd(np.tensordot(mixing.T, matrices, 1))
    return left[:, :, 0].T, right[:, 0].T


def _joint_diagonaliser(forms: FloatArray) -> FloatArray:
    """Θ such that each of the symmetric ``forms`` is close to Θ·diagonal·Θ′.

    The start is exact without noise. The sweeps are those of Ziehe, Laskov, Nolte and
    Müller (2004), each the least-squares correction of what is left off the diagonals.
    """
    d = len(forms)
    # The combination nearest the identity is well conditioned, so it is the one inverted.
    base = np.tensordot(np.einsum("mii->m", forms), forms, 1)
    start = np.linalg.eig(
        np.tensordot(np.arange(1.0, d + 1), forms, 1) @ np.linalg.pinv(base)
    )[1]
    unmixing = np.linalg.pinv(start.real + start.imag)
    for _ in range(_MOST_SWEEPS):
        lengths = np.linalg.norm(unmixing, axis=1, keepdims=True)
        unmixing /= np.where(lengths > 0, lengths, 1.0)
        current = unmixing @ forms @ unmixing.T
        diagonals = np.einsum("mii->mi", current)
        z, y = diagonals.T @ diagonals, np.einsum("mj,mij->ij", diagonals, current)
        determinant = np.outer(z.diagonal(), z.diagonal()) - z**2
        step = (z * y.T - z.diagonal()[:, None] * y) / np.where(
            determinant > 0, determinant, np.inf
        )
        np.fill_diagonal(step, 0.0)
        size = np.linalg.norm(step)
        if size < RANK_TOLERANCE:
            break
        unmixing += step * min(1.0, _LARGEST_STEP / size) @ unmixing
    return np.linalg.pinv(unmixing)
