"""Compiled filters by lag polynomials 1 + c[0] B^lag + c[1] B^(2 lag) + ..., from a past of zeros."""

import numpy as np
from numba import uint64

from hybridload.models.compiled import kernel, recursion

FORGETFUL = 0.99  # with a smaller coefficient, a recursion soon forgets how it began


@kernel
def lagged_dot(late: np.ndarray, early: np.ndarray, lag: int) -> float:
    """The sum over t of late[t] * early[t - lag]."""
    late = late[lag:]
    total = 0.0
    for t in range(len(late)):
        total += late[t] * early[t]
    return total


@kernel
def multiply(values: np.ndarray, coefficients: np.ndarray, lag: int, out: np.ndarray) -> None:
    """out = polynomial(B) values. `out` is another array."""
    _add(out[:lag], values, 0.0, values)
    _add(out[lag:], values[lag:], coefficients[0], values)
    for j in range(1, len(coefficients)):
        rest = out[(j + 1) * lag :]
        weight = coefficients[j]
        for t in range(len(rest)):
            rest[t] += weight * values[t]


@kernel
def divide(values: np.ndarray, coefficients: np.ndarray, lag: int, out: np.ndarray) -> None:
    """Solve polynomial(B) out = values. `out` is another array."""
    if lag == 1:
        if len(coefficients) == 1 and abs(coefficients[0]) < FORGETFUL:
            _divide_abreast(values, coefficients[0], out)
        else:
            _divide_by_steps(values, coefficients, out)
        return
    _add(out[:lag], values, 0.0, values)
    if len(coefficients) == 1:
        weight = -coefficients[0]
        back = uint64(lag)
        for start in range(lag, len(values), lag):  # a season at a time, which vectorises
            for t in range(uint64(start), uint64(min(start + lag, len(values)))):
                out[t] = values[t] + weight * out[t - back]
        return
    for start in range(lag, len(values), lag):  # one season depends on earlier seasons alone
        season = out[start : start + lag]
        _add(season, values[start:], -coefficients[0], out[start - lag :])
        for j in range(1, min(len(coefficients), start // lag)):
            _add(season, season, -coefficients[j], out[start - (j + 1) * lag :])


@kernel
def _add(out: np.ndarray, values: np.ndarray, weight: float, others: np.ndarray) -> None:
    """In order of time, so `others` may be the earlier part of `out`."""
    for t in range(len(out)):
        out[t] = values[t] + weight * others[t]


@recursion
def _divide_abreast(values: np.ndarray, c: float, out: np.ndarray) -> None:
    """Exactly `_divide_by_steps` for one coefficient, but with four stretches under way at once.

    Each starts from zero, and is then redone from its true past until the two agree to the last bit.
    """
    size = uint64(len(values) // 4)
    x0 = x1 = x2 = x3 = 0.0
    for t in range(size):
        u = t + size
        v = t + size + size
        w = t + size + size + size
        out[t] = x0 = values[t] - c * x0
        out[u] = x1 = values[u] - c * x1
        out[v] = x2 = values[v] - c * x2
        out[w] = x3 = values[w] - c * x3
    length = len(values) // 4
    for stretch in range(1, 5):  # the fifth is what is left over
        x = out[stretch * length - 1] if length else 0.0
        for at in range(stretch * length, (stretch + 1) * length if stretch < 4 else len(values)):
            x = values[at] - c * x
            if stretch < 4 and x == out[at]:
                break
            out[at] = x


@recursion
def _divide_by_steps(values: np.ndarray, coefficients: np.ndarray, out: np.ndarray) -> None:
    # The five possible terms live in registers, and the latest value enters last.
    c = np.zeros(5)
    for j in range(len(coefficients)):
        c[j] = coefficients[j]
    c1 = c[0]
    c2 = c[1]
    c3 = c[2]
    c4 = c[3]
    c5 = c[4]
    x1 = x2 = x3 = x4 = x5 = 0.0
    for t in range(len(values)):
        out[t] = x = values[t] - c5 * x5 - c4 * x4 - c3 * x3 - c2 * x2 - c1 * x1
        x1, x2, x3, x4, x5 = x, x1, x2, x3, x4


@kernel
def from_angles(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients (p,) and their Jacobian (p, p), by the Durbin-Levinson recursion.

    The angles' sines are partial autocorrelations, so no root falls inside the unit circle. In angles,
    a sum of squares curves no more sharply near a unit root than elsewhere.
    """
    partials = np.sin(angles)
    size = len(angles)
    coefficients = np.zeros(size)
    jacobian = np.zeros((size, size))
    for k in range(size):
        before = coefficients.copy()
        slopes = jacobian.copy()
        for j in range(k):
            coefficients[j] += partials[k] * before[k - 1 - j]
            for i in range(k):
                jacobian[j, i] += partials[k] * slopes[k - 1 - j, i]
            jacobian[j, k] = before[k - 1 - j]
        coefficients[k] = partials[k]
        jacobian[k, k] = 1.0
    for j in range(size):
        for k in range(size):
            jacobian[j, k] *= np.cos(angles[k])
    return coefficients, jacobian


@kernel
def extend(series: np.ndarray, errors: np.ndarray, ar: np.ndarray, ma: np.ndarray, steps: int) -> np.ndarray:
    """Continue ar(B) series = ma(B) errors with no new error. `ar` and `ma` are dense and start with 1."""
    past = len(ar) - 1
    path = np.zeros(past + steps)
    for back in range(1, min(past, len(series)) + 1):
        path[past - back] = series[-back]
    ar_lags = np.nonzero(ar)[0][1:]
    ma_lags = np.nonzero(ma)[0][1:]
    for step in range(steps):
        for lag in ar_lags:
            path[past + step] -= ar[lag] * path[past + step - lag]
        for lag in ma_lags:
            if 0 < lag - step <= len(errors):
                path[past + step] += ma[lag] * errors[step - lag]
    return path[past:]
