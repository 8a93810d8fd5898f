"""The inputs of `adaptive`, `GP` and `GBM`: named groups of columns, each of about unit size."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from hybridload.models.protocol import View

FIRST_ROW = 8  # earlier days lack the load of a week before
LOOKBACK_DAYS = 21  # before the origin
KNOT_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
YEAR_END = np.arange(-12, 8)  # days from 1 January

Groups = dict[str, np.ndarray]


@dataclass(frozen=True)
class Inputs:
    day: Groups  # each (n, columns)
    slot: Groups  # each (n, S, columns)
    level: np.ndarray  # (n, 1): the mean scaled load of the last 24 hours known


class Features:
    """Takes its scales and temperature knots from the rows `first` to `anchor`."""

    def __init__(self, view: View, first: int, anchor: int) -> None:
        self.anchor = anchor
        load = view.load[first:anchor]
        if np.quantile(load, 0.001) > 0.1 * np.median(load) > 0:
            self.knee = float(np.quantile(load, 0.001)) / 2
        else:
            # Net load: the knee lies above every value, so the scale is linear.
            self.knee = float(max(6 * load.std(), np.abs(load).max())) or 1.0
        self.centre = float(self.scaled(load).mean())
        special = view.calendar.special[: view.target + 1]
        self.labels = np.unique(special[special != ""])
        if view.temperature is not None:
            measured = view.weather_measured[first:anchor]
            temperature = view.temperature[first:anchor][measured | ~measured.any()]
            self.knots = np.quantile(temperature, KNOT_QUANTILES)
            self.spread = max(float(temperature.std()), 1.0)

    def scaled(self, load: np.ndarray) -> np.ndarray:
        """The logarithm above the knee and its tangent below, so that any load has a value."""
        ratio = load / self.knee
        return np.log(np.maximum(ratio, 1)) + np.minimum(ratio, 1)

    def unscaled(self, values: np.ndarray) -> np.ndarray:
        return self.knee * np.where(values > 1, np.exp(values - 1), values)

    def inputs(self, view: View, start: int, stop: int, gap: int) -> Inputs:
        """For rows `start` to `stop`, each from the load known `gap` slots before its day began."""
        days = _Days(view, start, stop, gap)
        day = self._calendar(days)
        level, day_load, slot = self._load(days)
        day |= day_load
        day["last_by_kind"] = _products(day["last"][:, -1:], day["kind"])
        if view.temperature is not None:
            self._temperature(days, view.temperature, day, slot)
        if view.cloud_cover is not None:
            self._cloud(days, view.cloud_cover, day, slot)
        return Inputs(day, slot, level)

    def _calendar(self, days: "_Days") -> Groups:
        calendar, flag = days.view.calendar, days.flag
        lags = sorted({0, 1, 2, days.back - 1, days.back})

        def off(lag: int) -> np.ndarray:
            return np.maximum(flag("weekend", lag), flag("holiday", lag))

        def lost(lag: int) -> np.ndarray:
            """A holiday on what would have been a working day."""
            return off(lag) - flag("weekend", lag)

        dates = calendar.days[days.rows]
        elapsed = calendar.day_of_year[days.rows, None] - 1
        remaining = ((dates.astype("datetime64[Y]") + 1).astype("datetime64[D]") - dates).astype(int)
        from_new_year = np.where(elapsed < 180, elapsed, -remaining[:, None])
        year_end = (from_new_year == YEAR_END).astype(float)
        phase = 2 * np.pi * elapsed / 365.25
        season = np.hstack([np.cos(phase), np.sin(phase)])
        weeks = np.maximum(0, 1 - np.abs((52 * elapsed / 365.25 - np.arange(52) + 26) % 52 - 26))
        weekday = np.eye(7)[calendar.weekday[days.rows]]
        kind = np.hstack([off(0), np.maximum(flag("rest_day"), flag("holiday")), off(days.back)])
        summer, eve = flag("summer_time"), flag("eve") * (1 - off(0))
        changes = np.hstack([flag("summer_time", lag) - flag("summer_time", lag + 1) for lag in lags])
        changes = np.hstack([changes, summer - flag("summer_time", 7)])
        changes = np.hstack([np.maximum(changes, 0), np.minimum(changes, 0)])
        special = [calendar.special[days.earlier(lag), None] == self.labels for lag in lags]
        return {
            "one": np.ones_like(summer),
            "years": (days.rows[:, None] - self.anchor) / 1461,
            "weekday": weekday,
            "kind": kind,
            "holiday": np.hstack([lost(0), lost(days.back)]),
            "near_holiday": np.hstack([flag("bridge"), eve, flag("bridge", days.back), lost(days.back + 1)]),
            "holiday_lags": np.hstack([flag(name, lag) for name in ("holiday", "bridge") for lag in lags]),
            "holiday_by_weekday": _products(np.hstack([flag("holiday", lag) for lag in lags[:-1]]), weekday),
            "special": np.hstack(special).astype(float),
            "year_end": np.exp(-(((from_new_year - np.array([-7, 0])) / 4) ** 2)),
            "year_end_days": np.hstack([year_end, year_end * (1 - off(0))]),
            "season": season,
            "harmonics": np.hstack([np.cos(phase * [2, 3, 4]), np.sin(phase * [2, 3, 4])]),
            "season_by_kind": _products(np.hstack([season, np.cos(2 * phase), np.sin(2 * phase)]), kind),
            "weeks": weeks,
            "weeks_by_kind": weeks * (off(0) - off(days.back)),
            "summer_time": summer,
            "clock": np.hstack([changes, summer * season]),
            "clock_change": np.abs(changes[:, [0, 1, len(lags) + 1, len(lags) + 2]]).sum(1, keepdims=True),
        }

    def _load(self, days: "_Days") -> tuple[np.ndarray, Groups, Groups]:
        load = self.scaled(days.window(days.view.load))
        seen = days.seen(load)
        level = seen.mean(axis=1, keepdims=True)

        def relative(curves: np.ndarray) -> np.ndarray:
            return 10 * (curves - level)

        latest = relative(np.roll(seen, -days.gap, axis=1))  # each slot's latest reading
        week = 7 * ((days.back + 6) // 7)
        last_week = relative(days.at(load, week))
        earlier = [relative(days.seen(load, lag)) for lag in (1, 2, 7)]
        day = {
            "level": 3 * (level - self.centre),
            "curve": _means(relative(seen), 24),
            "shape": _means(relative(seen), 6),
            "last": relative(seen[:, -3:]),
            "trend": np.hstack([_means(curves, 1) for curves in (*earlier, last_week)]),
            "earlier_shapes": np.hstack(
                [_means(curves, 6) for curves in (earlier[0], earlier[2], last_week)]
            ),
        }
        last = np.broadcast_to(day["last"][:, None, 1:], (*seen.shape, 2))
        return level, day, {"last": last, "lags": np.stack([latest, last_week], axis=2)}

    def _temperature(self, days: "_Days", observed: np.ndarray, day: Groups, slot: Groups) -> None:
        raw = (days.window(observed) - self.knots[2]) / self.spread
        knots = (self.knots - self.knots[2]) / self.spread
        quick, slow, slowest = (_smoothed(raw, hours) for hours in (3, 12, 60))

        def hinges(values: np.ndarray) -> np.ndarray:
            """Linear, with a bend at each knot."""
            values = values[..., None]
            return np.maximum(np.concatenate([knots[:3] - values, values - knots[2:]], axis=-1), 0)

        def degrees(values: np.ndarray) -> np.ndarray:
            """Heating and cooling degrees."""
            return np.maximum(np.stack([-values, values - knots[3]], axis=-1), 0)

        today, seen = days.at(raw), days.seen(raw)
        means = [curves.mean(axis=1) for curves in (today, seen)]
        change = degrees(means[0]) - degrees(means[1])
        day |= {
            "temperature": _means(today, 4),
            "temperature_seen": _means(seen, 4),
            "temperature_change": _means(today - days.at(raw, days.back), 4),
            "temperature_mean": means[0][:, None],
            "temperature_past": days.seen(slowest)[:, -1:],
            "temperature_range": np.stack([np.ptp(curves, axis=1) for curves in (today, seen)], axis=1),
            "degrees": np.hstack([hinges(mean) for mean in means]),
            "degrees_seen": np.hstack([hinges(days.seen(values)[:, -1]) for values in (quick, slow)]),
            "degrees_max": np.hstack([hinges(curves.max(axis=1)) for curves in (today, seen)]),
            "degrees_by_season": _products(change, day["season"]),
            "degrees_by_kind": _products(np.hstack([degrees(mean) for mean in means]), day["kind"]),
            "temperature_curve": np.hstack(
                [_means(today, 8) - means[0][:, None], _means(seen, 8) - means[1][:, None]]
            ),
        }
        slot |= {
            "degrees_now": degrees(today),
            "degrees_quick": hinges(days.at(quick)),
            "degrees_slow": np.concatenate([degrees(days.at(values)) for values in (slow, slowest)], axis=2),
            "degrees_seen": degrees(np.roll(days.seen(quick), -days.gap, axis=1)),
        }

    def _cloud(self, days: "_Days", observed: np.ndarray, day: Groups, slot: Groups) -> None:
        cloud = days.window(observed) / 100 - 0.6
        daytime = slice(cloud.shape[1] // 3, 3 * cloud.shape[1] // 4)
        means = np.stack([days.at(cloud, lag)[:, daytime].mean(axis=1) for lag in (0, days.back)], axis=1)
        day |= {
            "cloud": means,
            "cloud_curve": np.hstack([_means(days.at(cloud), 6), _means(days.seen(cloud), 6)]),
            "cloud_by_season": _products(means, day["season"]),
        }
        now = days.at(cloud)
        slot["cloud"] = np.stack([now, now * day["season"][:, :1], days.at(_smoothed(cloud, 3))], axis=2)


class _Days:
    """Looks up what belongs to some target days, or to the 24 hours before their origins."""

    def __init__(self, view: View, start: int, stop: int, gap: int) -> None:
        self.view, self.gap, self.rows = view, gap, np.arange(start, stop)
        self.back = 1 - (-gap // view.slots)  # days back to the last whole day known
        self._lead = LOOKBACK_DAYS + self.back

    def earlier(self, lag: int) -> np.ndarray:
        return np.maximum(self.rows - lag, 0)

    def flag(self, name: str, lag: int = 0) -> np.ndarray:
        """A column (n, 1) of the calendar."""
        return getattr(self.view.calendar, name)[self.earlier(lag), None].astype(float)

    def window(self, values: np.ndarray) -> np.ndarray:
        """The days and their past, for `at` and `seen`. The data's first day stands in for earlier ones."""
        return values[np.maximum(np.arange(self.rows[0] - self._lead, self.rows[-1] + 1), 0)]

    def at(self, window: np.ndarray, lag: int = 0) -> np.ndarray:
        """The curves (n, S) of `lag` days before."""
        return window[self._lead - lag : len(window) - lag]

    def seen(self, window: np.ndarray, lag: int = 0) -> np.ndarray:
        """The 24 hours (n, S) that ended `lag` days before each origin."""
        slots = self.view.slots
        first = (self._lead - 1 - lag) * slots - self.gap
        return window.ravel()[first : first + len(self.rows) * slots].reshape(-1, slots)


def _means(curves: np.ndarray, parts: int) -> np.ndarray:
    return curves.reshape(len(curves), parts, -1).mean(axis=2)


def _products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def _smoothed(curves: np.ndarray, hours: float) -> np.ndarray:
    """Exponential smoothing along time, for the thermal inertia of buildings."""
    keep, values = np.exp(-24 / curves.shape[1] / hours), curves.ravel()
    return (lfilter([1 - keep], [1, -keep], values - values[0]) + values[0]).reshape(curves.shape)
