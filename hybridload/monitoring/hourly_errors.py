"""Small hourly models of the load and the weather, and how likely their newest errors are.

Arrays are by hour, (H,), or by day and hour, (D, 24). Leading axes hold trials of a correction.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridload.monitoring import nan_statistics
from hybridload.monitoring.raw_inputs import RawInputs

MIN_DAYS = 42  # to fit on
YEAR_DAYS = 330  # with fewer days to fit on, the seasons cannot be learned
BRIDGED_HOURS = 3  # between two readings, as many stations report
LAGS = np.array([1, 2, 3, 23, 24, 25, 48])  # the hours whose errors foretell the next
REACH = 48  # the longest of them
TAILS = 5  # degrees of freedom of Student's t: fronts and outages are far commoner than a normal law allows
OUTLYING = 4  # median errors; a day beyond is left out of the second fit
RIDGE = 0.1  # on standardised terms; it only keeps a fit on few days solvable
KNOTS = (0.15, 0.4, 0.65, 0.85)  # quantiles of temperature, at which the load's slope may change
SPREAD_DAYS = 28  # the errors' size is taken from so many days before the test, and as many a year ago


def by_hour(values: np.ndarray) -> np.ndarray:
    """(D, S) as (D, 24), with short gaps bridged. An hour is its first reading: a mean blurs a jump."""
    hourly = values[:, :: values.shape[1] // 24].flatten()
    known = np.flatnonzero(np.isfinite(hourly))
    if len(known):
        missing = known[0] + np.flatnonzero(~np.isfinite(hourly[known[0] : known[-1]]))
        after = np.searchsorted(known, missing)
        short = missing[known[after] - known[after - 1] <= BRIDGED_HOURS]
        hourly[short] = np.interp(short, known, hourly[known])
    return hourly.reshape(-1, 24)


def seasons(days: np.ndarray, known: np.ndarray, harmonics: int) -> np.ndarray:
    """Terms (D, K) for the time of year. There are none unless nearly a year of days is `known`."""
    if known.sum() < YEAR_DAYS:
        return np.zeros((len(days), 0))
    angle = 2 * np.pi * days.astype(int)[:, None] / 365.25 * np.arange(1, harmonics + 1)
    return np.column_stack([np.sin(angle), np.cos(angle)])


def seasonal_errors(days: np.ndarray, values: np.ndarray, stop: int) -> np.ndarray:
    """Hourly `values` (D, 24) less what is usual for the hour and the season before row `stop`."""
    known = np.isfinite(values[:stop]).all(axis=1)
    terms = np.column_stack([np.ones(len(days)), seasons(days, known, 2)])
    if terms.shape[1] == 1:
        known[:-SPREAD_DAYS] = False  # the last weeks stand in for the season
    if not known.any():
        return np.full(values.shape, np.nan)
    rows = np.flatnonzero(known)
    errors = values - terms @ np.linalg.lstsq(terms[rows], values[rows])[0]
    daily = np.abs(errors[rows].mean(axis=1))
    rows = rows[daily <= OUTLYING * np.median(daily)]
    return values - terms @ np.linalg.lstsq(terms[rows], values[rows])[0]


class HourlyLoadModel:
    """For each hour, a regression of the log of load on the calendar and the temperature before `stop`."""

    def __init__(
        self, readings: RawInputs, load: np.ndarray, temperature: np.ndarray | None, stop: int
    ) -> None:
        logged = np.log(np.where((load > 0) & readings.ordinary[:, None], load, np.nan))
        has_load = np.isfinite(load[:stop]).any(axis=1)
        calendar = [readings.weekday[:, None] == np.arange(1, 7), seasons(readings.days, has_load, 3)]
        if has_load.sum() >= YEAR_DAYS:
            calendar.append(np.arange(len(load)).clip(max=stop))
        daily = np.column_stack(calendar)
        terms = [np.broadcast_to(daily[:, None], (len(load), 24, daily.shape[1]))]
        if temperature is not None:
            self._knots = np.r_[-np.inf, nan_statistics.quantile(temperature[:stop], KNOTS)]
            hourly = pd.Series(temperature.ravel())
            self._felt = np.stack([hourly, hourly.rolling(24, min_periods=12).mean()])
            terms += [np.maximum(felt.reshape(-1, 24, 1), self._knots) for felt in self._felt]
        self.errors, slopes = _fit_each_hour(np.concatenate(terms, axis=2), logged, stop)
        self._slopes = slopes[:, daily.shape[1] :]

    def change(self, warming: np.ndarray) -> np.ndarray:
        """How the last errors change if the temperature is raised by `warming` (..., H), in whole days."""
        hours = warming.shape[-1]
        summed = np.cumsum(warming, axis=-1)
        day_before = np.concatenate([np.zeros_like(summed[..., :24]), summed[..., :-24]], axis=-1)
        day_mean = (summed - day_before) / np.minimum(np.arange(1, hours + 1), 24)
        slopes = np.tile(self._slopes, (hours // 24, 1)).T.reshape(2, len(self._knots), hours)
        change = np.zeros(warming.shape)
        for felt, raised, own in zip(self._felt[:, -hours:], (warming, day_mean), slopes, strict=True):
            corrected = felt + raised
            for knot, slope in zip(self._knots, own, strict=True):
                change -= slope * (np.maximum(corrected, knot) - np.maximum(felt, knot))
        return change


def _fit_each_hour(terms: np.ndarray, values: np.ndarray, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The errors (D, 24) and slopes (24, K) of `values` on `terms` (D, 24, K), fitted before row `stop`."""
    usable = np.isfinite(values + terms.sum(axis=2)).all(axis=1)
    usable[stop:] = False
    kept = usable
    errors = np.full(values.shape, np.nan)
    slopes = np.zeros(terms.shape[1:])
    for _ in range(2):
        if kept.sum() < MIN_DAYS // 2:
            break
        x = terms[kept].transpose(1, 0, 2)
        centre = x.mean(axis=1, keepdims=True)
        x = x - centre
        level = values[kept].mean(axis=0)
        gram = x.transpose(0, 2, 1) @ x
        variance = np.einsum("hkk->hk", gram) / kept.sum()
        gram += (RIDGE * variance + 1e-6)[:, None] * np.eye(x.shape[2])
        slopes = np.linalg.solve(gram, x.transpose(0, 2, 1) @ (values[kept] - level).T[..., None])[..., 0]
        errors = values - level - np.einsum("dhk,hk->dh", terms, slopes) + (centre[:, 0] * slopes).sum(axis=1)
        daily = np.abs(errors.mean(axis=1))
        kept = usable & (daily <= OUTLYING * np.median(daily[usable]))
    return errors, slopes


@dataclass(frozen=True)
class NewestErrors:
    """A model's errors on the last days, and the law that its earlier errors followed."""

    errors: np.ndarray  # (H,) 0 where they are missing
    known: np.ndarray  # (H,)
    source: np.ndarray  # (H,) the hour itself or, where it is missing, that hour of the last day with one
    counted: np.ndarray  # (H - REACH,) the hour is known, and so are the three before it
    weights: np.ndarray  # of the `LAGS`
    spread: np.ndarray  # (H - REACH,) of what the lags do not foretell
    level_spread: float  # of the errors themselves
    level: float  # that was taken off them

    def surprises(self, change: np.ndarray | float = 0) -> np.ndarray:
        """What earlier hours do not foretell of each error, in spreads, with `change` (..., H) added."""
        filled = np.where(self.known, self.errors + change, 0)[..., self.source]
        return _unforetold(filled, self.weights) / self.spread * self.counted

    def gain(self, change: np.ndarray) -> np.ndarray:
        """The log of how much likelier the errors are with each trial's `change` (..., H) added."""
        before, after = (np.log1p(self.surprises(each) ** 2 / TAILS).sum(axis=-1) for each in (0, change))
        return (TAILS + 1) / 2 * (before - after)

    def shrinkage(self, change: np.ndarray, long_run: bool) -> np.ndarray:
        """By how much each trial's `change` lowers the sum of squared errors, in squared spreads.

        In the `long_run`, errors count from the model itself and not from their recent level.
        """
        errors = self.errors + self.level if long_run else self.errors
        lowered = np.where(self.known, errors**2 - (errors + change) ** 2, 0)
        return lowered.sum(axis=-1) / self.level_spread**2


def newest_errors(errors: np.ndarray, stop: int, days: int, drifts: bool) -> NewestErrors | None:
    """The last `days` of `errors` (D, 24), with the law of those before row `stop`. None if they are few.

    Where their level `drifts`, as load grows or a bias wanders, they count from the last weeks' median.
    """
    level = float(np.nan_to_num(nan_statistics.median(errors[stop - SPREAD_DAYS : stop]))) if drifts else 0.0
    errors = errors - level
    past = errors[max(stop - 365 - SPREAD_DAYS, 0) : stop].ravel()
    lagged = np.column_stack([past[REACH - lag : len(past) - lag] for lag in (0, *LAGS)])
    whole = lagged[np.isfinite(lagged).all(axis=1)]
    if len(whole) < 24 * MIN_DAYS // 3:
        return None
    weights = np.linalg.lstsq(whole[:, 1:].T @ whole[:, 1:], whole[:, 1:].T @ whole[:, 0])[0]
    sizes = np.abs(_unforetold(past, weights)).reshape(-1, 24)
    overall = nan_statistics.mean(sizes)
    if not overall > 0:
        return None
    lately = nan_statistics.mean(sizes[-SPREAD_DAYS:])
    in_season = nan_statistics.mean(sizes[-365 - SPREAD_DAYS // 2 : -365 + SPREAD_DAYS])
    by_hour_of_day = np.fmax(nan_statistics.mean(sizes, axis=0), overall / 2)
    spread = by_hour_of_day * np.nanmax([lately, in_season, overall / 2]) / overall

    newest = errors[-days:]
    known = np.isfinite(newest)
    last_day = np.maximum.accumulate(np.where(known, np.arange(days)[:, None], 0), axis=0)
    known = known.ravel()
    counted = np.all([known[REACH - lag : len(known) - lag] for lag in range(4)], axis=0)
    return NewestErrors(
        errors=np.nan_to_num(newest.ravel()),
        known=known,
        source=(24 * last_day + np.arange(24)).ravel(),
        counted=counted,
        weights=weights,
        spread=np.tile(spread, days - REACH // 24),
        level_spread=float(whole[:, 0].std()),
        level=level,
    )


def _unforetold(errors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(..., H - REACH): each error less the weighted errors at its `LAGS`."""
    left = errors[..., REACH:].copy()
    for lag, weight in zip(LAGS, weights, strict=True):
        left -= weight * errors[..., REACH - lag : -lag]
    return left
