"""The θ-step of Kolbe et al. (2022) in plain NumPy, for reading and for testing the fast one against.

Arrays have a row for each variable and a column for each cell. Nothing here is used by a run, and it leaves out what
the fast step does where this one would fail: halving, damping, clipping and the fallback.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Rates = Callable[[float, np.ndarray, np.ndarray], np.ndarray]
"""f(t, y, p), of the states y and the noisy parameters p. It must take complex numbers."""
_TINY = 1e-30
"""f(x + i ε) = f(x) + i ε f'(x), which gives derivatives without rounding."""


class Cir(NamedTuple):
    """dp = theta (mean - p) dt + sigma √p dB."""

    mean: np.ndarray
    sigma: np.ndarray
    theta: np.ndarray


def noise_step(p: np.ndarray, cir: Cir, h: float, db: np.ndarray, dz: np.ndarray, w: float) -> np.ndarray:
    """p after a step in which the Brownian motion moves by `db` and has the integral `dz`. w is the implicitness."""
    mean, sigma, theta = cir
    drift, diffusion = theta * (mean - p), sigma * np.sqrt(p)
    milstein = diffusion * db + sigma**2 / 4 * (db**2 - h)
    higher = sigma * (4 * drift - sigma**2) / (8 * np.sqrt(p)) * (db * h - dz) - theta * diffusion * (
        dz - w * h * db
    )
    return (p + h * ((1 - w) * drift + w * theta * mean) + milstein + higher) / (1 + w * h * theta)


def theta_step(
    f: Rates, t: float, h: float, y: np.ndarray, p: np.ndarray, cir: Cir, db: np.ndarray, dz: np.ndarray,
    shared: slice = slice(0), w: float = 0.5,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """The states z and the noisy parameters p' at the time t + h.

    z = y + h ((1 - w) f(t, y, p) + w f(t + h, z, p')) + Σ_j sigma_j √p_j (dz_j - w h db_j) ∂f/∂p_j

    The `shared` rows change by the mean over cells of that sum.
    """
    p_next = noise_step(p, cir, h, db, dz, w)
    noise_term = f(t, y, p + 1j * _TINY * cir.sigma * np.sqrt(p) * (dz - w * h * db)).imag / _TINY
    explicit = (1 - w) * h * f(t, y, p) + noise_term

    def residual(z: np.ndarray) -> np.ndarray:
        change = explicit + w * h * f(t + h, z, p_next)
        change[shared] = change[shared].mean(axis=1, keepdims=True)
        return (y + change - z).ravel()

    z, directions = y.copy(), np.eye(y.size).reshape(-1, *y.shape)
    for _ in range(20):  # Newton's method, for all cells at once
        jacobian = np.transpose([residual(z + 1j * _TINY * one).imag / _TINY for one in directions])
        correction = np.linalg.solve(jacobian, residual(z)).reshape(y.shape)
        z -= correction
        if (abs(correction) <= 1e-13 * abs(z)).all():
            break
    return z, p_next
