"""Each input's groups of columns: temperature, cloud, sun and wind by their physics, the rest as they are."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from hybridload.models.learned.target_days import Groups, TargetDays, means, products, shifted, smoothed
from hybridload.models.protocol import View

KNOT_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
BRIGHT = 500.0  # W/m²
MOST_SPREADS = 8  # an input counts as no further than this from its median


@dataclass(frozen=True)
class InputStatistics:
    """An input's place and size over the days that a model was fitted on."""

    knots: np.ndarray  # at KNOT_QUANTILES
    mean: float
    spread: float

    def standard(self, values: np.ndarray) -> np.ndarray:
        return np.clip((values - self.knots[2]) / self.spread, -MOST_SPREADS, MOST_SPREADS)


def input_statistics(view: View, first: int, stop: int) -> dict[str, InputStatistics]:
    found = {}
    for name, values in {**view.inputs, **view.past_inputs}.items():
        measured = view.measured.get(name, view.weather_measured)[first:stop]
        values = values[first:stop][measured | ~measured.any()]
        spread = max(float(values.std()), 1.0) if name == "temperature" else float(values.std()) or 1.0
        found[name] = InputStatistics(np.quantile(values, KNOT_QUANTILES), float(values.mean()), spread)
    return found


def turbine(wind: np.ndarray, stats: InputStatistics, rated: float = 1.2) -> np.ndarray:
    """A wind farm's output from 0 to 1. Half power comes at `rated` times the mean speed, at any height."""
    return expit((wind / max(stats.mean, 1e-9) - rated) / 0.22)


def add_input_groups(
    days: TargetDays, statistics: dict[str, InputStatistics], day: Groups, slot: Groups
) -> None:
    view = days.view
    if view.sun is not None:
        _daylight(days, days.window(view.sun), slot)
    for name, stats in statistics.items():
        values = days.window(view.inputs.get(name, view.past_inputs.get(name, view.load)))
        if name not in view.inputs:
            _append(day, "past", means(days.seen(stats.standard(values)), 2))
        elif name == "temperature":
            unclipped = (values - stats.knots[2]) / stats.spread
            _temperature(days, unclipped, stats.standard(stats.knots), day, slot)
        elif name == "cloud_cover":
            _cloud(days, values, day, slot)
        elif name == "irradiance":
            _irradiance(days, np.maximum(values, 0) / BRIGHT, day, slot)
        elif name == "wind_speed":
            _wind(days, values, stats, day, slot)
        else:
            _other(days, stats.standard(values), day, slot)


def _temperature(days: TargetDays, raw: np.ndarray, knots: np.ndarray, day: Groups, slot: Groups) -> None:
    quick, slow, slowest = (smoothed(raw, hours) for hours in (3, 12, 60))

    def hinges(values: np.ndarray) -> np.ndarray:
        """Linear, with a bend at each knot."""
        values = values[..., None]
        return np.maximum(np.concatenate([knots[:3] - values, values - knots[2:]], axis=-1), 0)

    def degrees(values: np.ndarray) -> np.ndarray:
        """Heating and cooling degrees."""
        return np.maximum(np.stack([-values, values - knots[3]], axis=-1), 0)

    today = days.at(raw)
    seen = days.seen(raw)
    daily = [curves.mean(axis=1) for curves in (today, seen)]
    change = degrees(daily[0]) - degrees(daily[1])
    day |= {
        "temperature": means(today, 4),
        "temperature_seen": means(seen, 4),
        "temperature_change": means(today - days.at(raw, days.back), 4),
        "temperature_mean": daily[0][:, None],
        "temperature_past": days.seen(slowest)[:, -1:],
        "temperature_range": np.stack([np.ptp(curves, axis=1) for curves in (today, seen)], axis=1),
        "range_by_season": products(np.ptp(today, axis=1)[:, None], day["season"]),
        "degrees": np.hstack([hinges(mean) for mean in daily]),
        "degrees_seen": np.hstack([hinges(days.seen(values)[:, -1]) for values in (quick, slow)]),
        "degrees_max": np.hstack([hinges(curves.max(axis=1)) for curves in (today, seen)]),
        "degrees_by_season": products(change, day["season"]),
        "degrees_by_kind": products(np.hstack([degrees(mean) for mean in daily]), day["kind"]),
        "temperature_curve": np.hstack(
            [means(today, 8) - daily[0][:, None], means(seen, 8) - daily[1][:, None]]
        ),
    }
    slot |= {
        "degrees_now": degrees(today),
        "degrees_quick": hinges(days.at(quick)),
        "degrees_slow": np.concatenate([degrees(days.at(values)) for values in (slow, slowest)], axis=2),
        "degrees_seen": degrees(days.latest(quick)),
    }


def _cloud(days: TargetDays, percent: np.ndarray, day: Groups, slot: Groups) -> None:
    cloud = percent / 100 - 0.6
    daytime = slice(cloud.shape[1] // 3, 3 * cloud.shape[1] // 4)
    daily = np.stack([days.at(cloud, lag)[:, daytime].mean(axis=1) for lag in (0, days.back)], axis=1)
    day |= {
        "cloud": daily,
        "cloud_curve": np.hstack([means(days.at(cloud), 6), means(days.seen(cloud), 6)]),
        "cloud_by_season": products(daily, day["season"]),
    }
    now = days.at(cloud)
    slot["cloud"] = np.stack([now, now * day["season"][:, :1], days.at(smoothed(cloud, 3))], axis=2)


def _daylight(days: TargetDays, height: np.ndarray, slot: Groups) -> None:
    light = expit(height / 0.06)
    slot["daylight"] = np.stack([days.at(light), days.at(np.maximum(height, 0))], axis=2)


def _irradiance(days: TargetDays, sun: np.ndarray, day: Groups, slot: Groups) -> None:
    now = days.at(sun)
    seen = days.seen(sun)
    day |= {
        "sun": 3 * np.hstack([means(now, 1), means(seen, 1)]),
        "sun_curve": np.hstack([means(now, 8), means(seen, 8)]),
    }
    slot |= {
        "sun": np.stack([now, days.at(smoothed(sun, 2)), days.latest(sun)], axis=2),
        "sun_shape": np.stack(
            [np.sqrt(now), shifted(now, -1), shifted(now, 1), now * day["season"][:, :1]], axis=2
        ),
        "sun_growth": (now * day["years"])[..., None],
    }


def _wind(days: TargetDays, speed: np.ndarray, stats: InputStatistics, day: Groups, slot: Groups) -> None:
    power = 3 * turbine(speed, stats) - 1
    seen = days.seen(power)
    day["wind"] = np.hstack([means(days.at(power), 2), means(seen, 1), seen[:, -1:]])
    now = [days.at(power), days.at(stats.standard(speed)), days.at(smoothed(power, 3))]
    slot["wind"] = np.stack(now, axis=2)


def _other(days: TargetDays, values: np.ndarray, day: Groups, slot: Groups) -> None:
    daily = np.hstack([means(days.at(values), 1), means(days.seen(values), 1)])
    _append(day, "other", daily)
    _append(day, "other_by_kind", products(daily, np.hstack([day["kind"][:, ::2], day["season"]])))
    _append(day, "other_by_temperature", daily * day.get("temperature_mean", 0))
    _append(slot, "other", np.stack([days.at(values), days.latest(values)], axis=2))


def _append(groups: Groups, name: str, columns: np.ndarray) -> None:
    groups[name] = np.concatenate([groups[name], columns], axis=-1) if name in groups else columns
