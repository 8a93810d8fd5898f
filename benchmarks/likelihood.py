"""The marginal likelihood of the online models' priors on one stretch of days, and its gradient."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from hybridload.models.learned.target_days import Groups

Scales = dict[str, dict[str, float]]  # by table and group, as in priors.json


@dataclass(frozen=True)
class Sample:
    day: Groups  # each (n, columns)
    slot: Groups  # each (n, S, columns)
    y: np.ndarray  # (n, S)
    time: np.ndarray  # (n,) in days from the first
    weight: np.ndarray  # (n,) factors on the noise variance, other than the fitted ones


def deviance(sample: Sample, scales: Scales) -> tuple[float, Scales, np.ndarray]:
    """Minus the log likelihood per value, its slope by the log of each scale, and each day's size of error.

    Slot s has the covariance v_s (K + B_s B_s'), and its variance v_s is profiled out.
    """
    n, slots = sample.y.shape
    x, a, b = (
        _Columns(groups, scales[table])
        for groups, table in [(sample.day, "linear"), (sample.day, "drift"), (sample.slot, "slot")]
    )
    elapsed = np.minimum.outer(sample.time, sample.time)
    flags = {name: sample.day[name][:, 0] for name in scales["noise"] if name in sample.day}
    noise = sample.weight * np.exp(sum(np.log(scales["noise"][name]) * flag for name, flag in flags.items()))
    covariance = x.values @ x.values.T + a.values @ a.values.T * elapsed + np.diag(noise)
    local = {
        table.removesuffix("amplitude"): _Matern(
            sample.day, scales[table], scales[table.replace("amplitude", "distance")]
        )
        for table in scales
        if table.endswith("amplitude")
    }
    for term in local.values():
        covariance += term.product * term.shape

    factor = lapack.dpotrf(covariance, lower=True)[0]
    inverse = lapack.dpotri(factor, lower=True)[0]
    inverse += np.tril(inverse, -1).T
    own = b.values.transpose(1, 0, 2)  # (S, n, p)
    pulled = (inverse @ b.values.reshape(n, -1)).reshape(b.values.shape).transpose(1, 0, 2)
    inner = np.linalg.cholesky(np.eye(own.shape[2]) + own.swapaxes(1, 2) @ pulled)
    spread = np.linalg.inv(inner) @ pulled.swapaxes(1, 2)  # (S, p, n): its square is Woodbury's term
    y = sample.y.T[..., None]
    alpha = (inverse @ sample.y).T[..., None] - spread.swapaxes(1, 2) @ (spread @ y)
    variance = (alpha * y).sum(axis=(1, 2)) / n
    alpha = alpha / np.sqrt(variance)[:, None, None]
    value = n * np.log(variance).sum() / 2 + slots * np.log(np.diag(factor)).sum()
    value += np.log(np.einsum("sii->si", inner)).sum()

    # The slope by any entry of K is half of `pull`.
    rest = np.vstack([alpha[..., 0], spread.reshape(-1, n)])
    pull = slots * inverse - rest.T @ rest
    unknown = np.einsum("sji,sji->si", np.linalg.inv(inner), np.linalg.inv(inner))
    slopes = {
        "linear": x.by_group((x.values * (pull @ x.values)).sum(axis=0)),
        "drift": a.by_group((a.values * ((pull * elapsed) @ a.values)).sum(axis=0)),
        "slot": b.by_group((1 - unknown - (own * alpha).sum(axis=1) ** 2).sum(axis=0)),
        "noise": {name: float(np.diag(pull) * noise @ flag / 2) for name, flag in flags.items()},
    }
    for name, term in local.items():
        slopes[f"{name}amplitude"], slopes[f"{name}distance"] = term.slopes(pull)
    left_out = (alpha[..., 0] ** 2).mean(axis=0) / (np.diag(inverse) - (spread**2).sum(axis=1).mean(axis=0))
    per_value = {
        table: {name: slope / sample.y.size for name, slope in by.items()} for table, by in slopes.items()
    }
    return float(value / sample.y.size), per_value, left_out


class _Columns:
    def __init__(self, groups: Groups, scales: dict[str, float]) -> None:
        self._widths = {name: groups[name].shape[-1] for name in scales if name in groups}
        self.values = np.concatenate([groups[name] * scales[name] for name in self._widths], axis=-1)

    def by_group(self, slopes: np.ndarray) -> dict[str, float]:
        parts = np.split(slopes, np.cumsum(list(self._widths.values()))[:-1])
        return {name: float(part.sum()) for name, part in zip(self._widths, parts, strict=True)}


class _Matern:
    """a'a* (1 + r) exp(-r), with r = |z - z*|."""

    def __init__(self, day: Groups, amplitude: dict[str, float], distance: dict[str, float]) -> None:
        self._a, self._z = _Columns(day, amplitude), _Columns(day, distance)
        a, z = self._a.values, self._z.values
        squares = (z**2).sum(axis=1)
        r = np.sqrt(np.maximum(squares[:, None] + squares - 2 * z @ z.T, 0))
        self.product, self._decay = a @ a.T, np.exp(-r)
        self.shape = (1 + r) * self._decay

    def slopes(self, pull: np.ndarray) -> tuple[dict[str, float], dict[str, float]]:
        a, z, weights = self._a.values, self._z.values, pull * self.product * self._decay
        by_distance = (z * (weights @ z)).sum(axis=0) - weights.sum(axis=1) @ z**2
        return self._a.by_group((a * ((pull * self.shape) @ a)).sum(axis=0)), self._z.by_group(by_distance)
