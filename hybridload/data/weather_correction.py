"""Correct a weather forecast from its own known errors: a ridge regression per hour that forgets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy  # its parts load on first use, which spares most runs half a second

from hybridload.inputs import Input

FORGETTING = 0.997  # a day
RIDGES = (2.0, 16.0, 128.0)  # days' worth of evidence that the forecast needs no correction
POOLED_HOURS = 1.5  # an hour's fit learns from its neighbours within about this many
PATIENCE_DAYS = 60  # over which the ridges are judged
RECENT_DAYS = 14
WILD_DEGREES = 30  # beyond the recent readings, a forecast is a placeholder such as -40


@dataclass(frozen=True)
class PastWeather:
    """One weather input's readings and forecasts. Arrays are (D, S), NaN where there is nothing."""

    whole: np.ndarray  # each row's readings, at the first origin after its end
    begun: np.ndarray  # each row's readings, at the origin that falls in it or ends it
    day_ahead: np.ndarray  # its forecasts
    part: int  # slots of the origin's day that have ended: S at midnight
    weekday: int  # of the first row

    def back(self, lead: int) -> int:
        """Rows from a day that is forecast `lead` days ahead to the last whole day then known."""
        return lead + (self.part < self.whole.shape[1])


def without_wild_values(kind: Input, forecast: np.ndarray, past: PastWeather, lead: int) -> np.ndarray:
    """The forecast (D, S) without its wild values."""
    if kind.unit != "°C":
        return forecast
    low = pd.Series(np.fmin.reduce(past.whole, axis=1)).rolling(RECENT_DAYS, 1).min().to_numpy()
    high = pd.Series(np.fmax.reduce(past.whole, axis=1)).rolling(RECENT_DAYS, 1).max().to_numpy()
    low, high = (_lagged(edge[:, None], past.back(lead)) for edge in (low, high))
    return np.where((forecast < low - WILD_DEGREES) | (forecast > high + WILD_DEGREES), np.nan, forecast)


def corrected(
    kind: Input, forecast: np.ndarray, past: PastWeather, lead: int, others: Sequence[np.ndarray]
) -> np.ndarray:
    """The forecast (D, S) plus the error expected of it. `others` are the other inputs' forecasts."""
    hourly = _hourly(forecast)
    error = _hourly(past.whole - forecast)
    x = _terms(hourly, past, lead, [_hourly(other) for other in others])
    expected = _best_lately(_recursive_ridge(x, error, past.back(lead), past.weekday), error, past.back(lead))
    hours = (np.arange(forecast.shape[1]) + 0.5) * 24 / forecast.shape[1] - 0.5
    before = np.floor(hours).astype(int).clip(0, 22)
    share = (hours - before).clip(0, 1)
    by_slot = expected[:, before] * (1 - share) + expected[:, before + 1] * share
    return np.clip(forecast + by_slot, kind.low, kind.high)


def _terms(forecast: np.ndarray, past: PastWeather, lead: int, others: list[np.ndarray]) -> np.ndarray:
    """(D, 24, terms), each as known `lead` days ahead; zero where it is unknown."""
    back = past.back(lead)
    slots = past.whole.shape[1]

    def latest(less: np.ndarray | float) -> np.ndarray:
        """At each hour, the last reading before the origin."""
        today = _lagged(past.begun - less, lead)
        before = _lagged(past.whole - less, back)
        return _hourly(np.where(np.arange(slots) < past.part, today, before))

    def usual(values: np.ndarray, days: float = RECENT_DAYS) -> np.ndarray:
        return _lagged(pd.DataFrame(values).ewm(alpha=1 / days).mean().to_numpy(), back)

    seen = latest(0.0)
    missed = latest(past.day_ahead)
    last_hours = (past.part * 24 // slots - np.arange(1, 4)) % 24
    normal = usual(_hourly(past.whole))
    level = _mean(forecast)
    swing = (np.fmax.reduce(forecast, axis=1) - np.fmin.reduce(forecast, axis=1))[:, None]
    phase = 2 * np.pi * np.arange(len(forecast))[:, None] / 365.25
    terms = [
        *(np.ones(1), np.cos(phase), np.sin(phase)),
        *(normal - forecast, _mean(normal) - level, forecast - level, swing - usual(swing)),
        *(forecast[:, (np.arange(24) + hours).clip(0, 23)] - forecast for hours in (-3, 3)),
        *(seen - forecast, _mean(seen) - level, _mean((seen - normal)[:, last_hours])),
        *(missed, _mean(missed), _mean(missed[:, last_hours])),
        usual(_hourly(past.whole - past.day_ahead)),
        *(term for other in others for term in (other - usual(other, 60), _mean(other - usual(other, 60)))),
    ]
    x = np.stack(np.broadcast_arrays(*terms), axis=2)
    return np.where(np.isfinite(x), x, 0)


def _recursive_ridge(x: np.ndarray, y: np.ndarray, back: int, weekday: int) -> np.ndarray:
    """Forecasts (ridges, D, 24) of y, each by a fit to the whole weeks known `back` rows before."""
    days, hours, count = x.shape
    known = np.isfinite(y)[..., None]
    rows = np.where(known, np.dstack([x, y]), 0)
    rows = np.pad(rows, ((weekday, -(days + weekday) % 7), (0, 0), (0, 0)))
    weeks = rows.reshape(-1, 7, hours, count + 1).transpose(0, 2, 1, 3)
    moments = scipy.signal.lfilter([1], [1, -(FORGETTING**7)], weeks[..., :-1].swapaxes(2, 3) @ weeks, axis=0)
    moments = scipy.ndimage.gaussian_filter1d(moments, POOLED_HOURS, axis=1, mode="nearest")
    gram = moments[..., :-1]
    target = moments[..., -1:]
    squares = np.einsum("whii->whi", gram)  # the first term is 1, so the first of these counts the days
    a_day = (squares / np.maximum(squares[..., :1], 1e-9) + 1e-6)[..., None] * np.eye(count)
    coefficients = np.stack([np.linalg.solve(gram + ridge * a_day, target)[..., 0] for ridge in RIDGES])
    week = (np.arange(days) - back + weekday + 1) // 7 - 1
    return np.where(week[:, None] >= 0, (x * coefficients[:, week.clip(0)]).sum(axis=3), 0)


def _best_lately(candidates: np.ndarray, y: np.ndarray, back: int) -> np.ndarray:
    """Mix the candidates (any, D, 24) and no correction at all, by the errors that were known of each."""
    candidates = np.concatenate([candidates, np.zeros((1, *y.shape))])
    losses = np.nan_to_num(_mean(np.abs(y - candidates))[..., 0]).T
    totals = np.nan_to_num(
        _lagged(scipy.signal.lfilter([1], [1, 1 / PATIENCE_DAYS - 1], losses, axis=0), back)
    )
    least = totals.min(axis=1, keepdims=True) + 1e-12
    weights = scipy.special.softmax(-PATIENCE_DAYS * totals / least, axis=1)
    return np.einsum("dc,cdh->dh", weights, candidates)


def _lagged(values: np.ndarray, rows: int) -> np.ndarray:
    return np.vstack([np.full((rows, values.shape[1]), np.nan), values])[: len(values)]


def _hourly(curves: np.ndarray) -> np.ndarray:
    return _mean(curves.reshape(len(curves), 24, -1))[..., 0]


def _mean(values: np.ndarray) -> np.ndarray:
    """Over the last axis, which is kept, of the values that are known."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0).sum(axis=-1, keepdims=True) / known.sum(axis=-1, keepdims=True)
