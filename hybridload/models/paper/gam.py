"""A Gaussian additive model on pyGAM's P-splines, with one penalty per margin chosen by GCV.

pyGAM's own `gridsearch` shares one penalty between all terms, which forecasts the weeks far worse.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from pygam.penalties import derivative
from pygam.utils import b_spline_basis
from scipy.linalg import cho_factor, cho_solve, null_space
from scipy.optimize import minimize

Covariates = Mapping[str, np.ndarray]
LOG_PENALTY_BOUNDS = (-9.0, 12.0)


@dataclass(frozen=True)
class SplineBasis:
    """Cubic B-splines of one covariate, on even knots between `edges` (default: the data's range)."""

    name: str
    splines: int
    edges: tuple[float, float] | None = None


class Smooth:
    """One term: a function of one covariate or, as a tensor product, of two. It sums to zero on the data."""

    def __init__(self, margins: Sequence[SplineBasis], data: Covariates, taken: set[str]) -> None:
        self.names = tuple(margin.name for margin in margins)
        self._margins = margins
        self._edges = [np.array(m.edges or (data[m.name].min(), data[m.name].max()), float) for m in margins]
        bases = self._bases(data)
        penalties = [_roughness(margin.splines) for margin in margins]
        if len(margins) == 2:
            first, second = (np.eye(margin.splines) for margin in margins)
            penalties = [np.kron(penalties[0], second), np.kron(first, penalties[1])]
        if len(margins) == 2 and self.names[1] in taken:
            # An earlier term holds the functions of the second covariate alone.
            self._constraint = np.kron(null_space(bases[0].sum(axis=0)[None]), second)
        else:
            self._constraint = null_space(_row_products(bases).sum(axis=0)[None])
        self.design = _row_products(bases) @ self._constraint  # (n, k)
        self.penalties = [self._constraint.T @ penalty @ self._constraint for penalty in penalties]

    def columns(self, data: Covariates) -> np.ndarray:
        return _row_products(self._bases(data)) @ self._constraint

    def _bases(self, data: Covariates) -> list[np.ndarray]:
        return [
            b_spline_basis(data[m.name], edges, m.splines, sparse=False, periodic=False, verbose=False)
            for m, edges in zip(self._margins, self._edges, strict=True)
        ]


@cache
def _roughness(splines: int) -> np.ndarray:
    """The penalty on second differences of the coefficients."""
    return derivative(splines, None).toarray()


def _row_products(bases: list[np.ndarray]) -> np.ndarray:
    return bases[0] if len(bases) == 1 else np.einsum("ni,nj->nij", *bases).reshape(len(bases[0]), -1)


class Gam:
    """Minimises n RSS / (n - gamma edf)^2 over the penalties; `gamma` above 1 asks for smoother fits."""

    def __init__(
        self, terms: Sequence[Sequence[SplineBasis]], data: Covariates, y: np.ndarray, gamma: float = 1.0
    ) -> None:
        self.smooths: list[Smooth] = []
        for margins in terms:
            self.smooths.append(Smooth(margins, data, {name for t in self.smooths for name in t.names}))
        ends = np.cumsum([1] + [smooth.design.shape[1] for smooth in self.smooths])
        self._spans = [slice(start, stop) for start, stop in pairwise(ends)]
        design = np.column_stack([np.ones(len(y)), *(smooth.design for smooth in self.smooths)])
        gram = design.T @ design
        # Each penalty is scaled to its term, so that one start and one range suit them all.
        penalties = [
            (span, penalty * np.trace(gram[span, span]).clip(1) / np.trace(penalty))
            for smooth, span in zip(self.smooths, self._spans, strict=True)
            for penalty in smooth.penalties
        ]
        centre = y.mean()
        spread = y.std() or 1.0
        criterion = Gcv(design, (y - centre) / spread, penalties, gamma)
        self.log_penalties = minimize(
            criterion,
            np.zeros(len(penalties)),
            jac=True,
            method="L-BFGS-B",
            bounds=[LOG_PENALTY_BOUNDS] * len(penalties),
            options={"ftol": 1e-5, "gtol": 1e-4},
        ).x
        inverse, coefficients, _ = criterion.solve(self.log_penalties)
        self.coefficients = coefficients * spread
        self.coefficients[0] += centre
        self.fitted = design @ self.coefficients
        self.residuals = y - self.fitted
        self.edf = float(np.sum(inverse * gram))
        variance = self.residuals @ self.residuals / max(len(y) - self.edf, 1.0)
        self.gcv = float(len(y) * variance / max(len(y) - self.edf, 1.0))
        self.covariance = inverse * variance  # Bayesian, as in Wood (2006)

    def predict(self, data: Covariates) -> np.ndarray:
        columns = [smooth.columns(data) for smooth in self.smooths]
        return np.column_stack([np.ones(len(columns[0])), *columns]) @ self.coefficients

    def effect(self, term: int, data: Covariates) -> tuple[np.ndarray, np.ndarray]:
        """One term's values and standard errors. `data` needs only that term's covariates."""
        columns = self.smooths[term].columns(data)
        span = self._spans[term]
        variance = np.sum(columns @ self.covariance[span, span] * columns, axis=1)
        return columns @ self.coefficients[span], np.sqrt(variance.clip(0))


class Gcv:
    """The log of the GCV score and its gradient, as a function of the log penalties (Wood 2004)."""

    def __init__(
        self, design: np.ndarray, y: np.ndarray, penalties: list[tuple[slice, np.ndarray]], gamma: float
    ) -> None:
        self._design = design
        self._y = y
        self._penalties = penalties
        self._gamma = gamma
        self._gram = design.T @ design
        self._moment = design.T @ y

    def solve(self, log_penalties: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(X'X + S)^-1, the coefficients and S."""
        # The ridge settles what the data cannot, such as the effect of a covariate that never varies.
        total = 1e-5 * np.eye(len(self._gram))
        for weight, (span, penalty) in zip(np.exp(log_penalties), self._penalties, strict=True):
            total[span, span] += weight * penalty
        factor = cho_factor(self._gram + total, check_finite=False)
        inverse = cho_solve(factor, np.eye(len(total)), check_finite=False)
        return inverse, inverse @ self._moment, total

    def __call__(self, log_penalties: np.ndarray) -> tuple[float, np.ndarray]:
        inverse, beta, total = self.solve(log_penalties)
        rss = float(np.sum((self._y - self._design @ beta) ** 2)) + 1e-12
        influence = inverse @ self._gram
        freedom = max(len(self._y) - self._gamma * np.trace(influence), 1e-3)
        pull = inverse @ (total @ beta)
        gradient = [
            2 * pull[span] @ penalty @ beta[span] / rss
            - 2 * self._gamma * np.sum(influence[span] @ inverse[:, span] * penalty) / freedom
            for span, penalty in self._penalties
        ]
        return np.log(len(self._y) * rss / freedom**2), np.exp(log_penalties) * gradient
