"""Curve linear regression by the SVD of the cross-covariance (section 3), for any two arrays of curves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hybridload.config.paper_models import RegressionSettings
from hybridload.errors import InputError
from hybridload.models.paper.dimension import NEGLIGIBLE, DimensionVote, ratio_dimension, vote


@dataclass(frozen=True)
class CurveRegression:
    """A fit of response curves (n, p) on regressor curves (n, q)."""

    x_mean: np.ndarray  # (q,)
    x_scale: np.ndarray  # (q,)
    y_mean: np.ndarray  # (p,): the baseline predictor
    eigenvalues: np.ndarray  # of M1, largest first: the squared singular values
    phi: np.ndarray  # (p, r): the response's singular functions
    psi: np.ndarray  # (q, K): the directions that give the regressor's scores
    beta: np.ndarray  # (K, r)
    vote: DimensionVote | None  # where an information criterion chose r

    @property
    def dimension(self) -> int:
        return self.phi.shape[1]

    def predict(self, x: ArrayLike) -> np.ndarray:
        """The response for regressor curves (..., q)."""
        scores = (np.asarray(x, float) - self.x_mean) / self.x_scale @ self.psi
        return self.y_mean + scores @ self.beta @ self.phi.T

    def project(self, y: ArrayLike) -> np.ndarray:
        """The oracle predictor: true responses (..., p) projected on the r singular functions."""
        return self.y_mean + (np.asarray(y, float) - self.y_mean) @ self.phi @ self.phi.T


def fit_curves(x: np.ndarray, y: np.ndarray, settings: RegressionSettings | None = None) -> CurveRegression:
    """Regress the curves in the rows of `y` (n, p) on those in the rows of `x` (n, q)."""
    settings = settings or RegressionSettings()
    x = np.asarray(x, float)
    y = np.asarray(y, float)
    if x.ndim != 2 or y.ndim != 2 or len(x) != len(y) or len(x) < 3:
        raise InputError(
            f"x and y need the same 3 or more curves as rows; their shapes are {x.shape}, {y.shape}."
        )
    n = len(x)
    x_mean = x.mean(axis=0)
    y_mean = y.mean(axis=0)
    if not (np.isfinite(x_mean).all() and np.isfinite(y_mean).all()):
        raise InputError("x and y must hold no missing or infinite value.")
    x = x - x_mean
    y = y - y_mean
    x_scale = np.ones(x.shape[1])
    if settings.standardise:
        spread = np.sqrt(np.einsum("nq,nq->q", x, x) / n)
        x_scale = np.where(spread > 1e-12 * np.abs(x_mean), spread, 1.0)
    x /= x_scale
    # At least one degree of freedom stays for the error.
    count = min(settings.regressor_scores, n - 2)

    if settings.basis == "whitened":
        variances, directions = singular_functions(x.T / np.sqrt(n))
        whiten = directions[:, :count] / np.sqrt(variances[: min(count, directions.shape[1])])  # remark (c)
        cross = y.T @ x @ whiten / n
    else:
        cross = y.T @ x / n
    eigenvalues, phi = singular_functions(cross)
    psi = cross.T @ phi[:, :count] / np.sqrt(eigenvalues[: min(count, phi.shape[1])])
    if settings.basis == "whitened":
        psi = whiten @ psi
    elif settings.basis == "karhunen-loeve":
        psi = singular_functions(x.T / np.sqrt(n))[1][:, :count]  # remark (b)

    eigenvalues = eigenvalues[: min(n - 1, *cross.shape)]
    dimension, ballot = _dimension(eigenvalues, n, settings)
    phi = phi[:, :dimension]
    eta = x @ psi
    xi = y @ phi
    # Whitened scores are orthonormal and pair off with the response's, so there beta comes out diagonal.
    beta = np.linalg.lstsq(eta, xi)[0]
    if settings.selection == "AIC":
        for j in range(phi.shape[1]):
            beta[:, j] = _select_by_aic(eta, xi[:, j])
    return CurveRegression(x_mean, x_scale, y_mean, eigenvalues, phi, psi, beta, ballot)


def singular_functions(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All eigenvalues of M M', largest first, and the eigenvectors of those that are not zero."""
    values, vectors = np.linalg.eigh(matrix @ matrix.T)
    values = values[::-1].clip(0)
    vectors = vectors[:, ::-1]
    return values, vectors[:, values > NEGLIGIBLE * values[0]]


def _dimension(
    eigenvalues: np.ndarray, n: int, settings: RegressionSettings
) -> tuple[int, DimensionVote | None]:
    if isinstance(settings.dimension, int):
        return settings.dimension, None
    leading = eigenvalues[: settings.eigenvalues]
    ballot = None
    if len(leading) < 2 or not leading[0]:
        chosen = len(leading)
    elif settings.dimension == "ratio":
        chosen = ratio_dimension(leading)
    else:
        ballot = vote(leading, n, settings.dimension, settings.vote_grid)
        chosen = ballot.dimension
    return min(max(chosen, settings.min_dimension), settings.max_dimension), ballot


def _select_by_aic(eta: np.ndarray, xi: np.ndarray) -> np.ndarray:
    """Remark (a): drop scores one by one while that lowers n log(RSS) + 2k. Returns coefficients (K,)."""
    kept = list(range(eta.shape[1]))
    beta = np.zeros(eta.shape[1])
    while kept:
        inverse = np.linalg.pinv(eta[:, kept])
        coefficients = inverse @ xi
        rss = np.sum((xi - eta[:, kept] @ coefficients) ** 2)
        rise = coefficients**2 / np.sum(inverse**2, axis=1)  # in RSS, if each were dropped
        if rise.min() >= rss * np.expm1(2 / len(xi)):
            beta[kept] = coefficients
            break
        kept.pop(int(rise.argmin()))
    return beta
