"""What the calendar says of a target day, and of the days that its load is compared with."""

import numpy as np

from hybridload.models.learned.target_days import Groups, TargetDays, products

YEAR_END = np.arange(-12, 8)  # days from 1 January


def calendar_groups(days: TargetDays, anchor: int, labels: np.ndarray) -> Groups:
    calendar = days.view.calendar
    flag = days.flag
    lags = sorted({0, 1, 2, days.back - 1, days.back})
    begun = [days.back - 1] if days.back > 1 else []  # the day of the last reading, if it is not whole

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
    kind = np.hstack(
        [off(0), np.maximum(flag("rest_day"), flag("holiday")), off(days.back), *map(off, begun)]
    )
    summer = flag("summer_time")
    eve = flag("eve") * (1 - off(0))
    changes = np.hstack([flag("summer_time", lag) - flag("summer_time", lag + 1) for lag in lags])
    changes = np.hstack([changes, summer - flag("summer_time", 7)])
    changes = np.hstack([np.maximum(changes, 0), np.minimum(changes, 0)])
    special = [calendar.special[days.earlier(lag), None] == labels for lag in lags]
    return {
        "one": np.ones_like(summer),
        "years": (days.rows[:, None] - anchor) / 1461,
        "weekday": weekday,
        "kind": kind,
        "holiday": np.hstack([lost(0), lost(days.back), *(lost(lag) for lag in begun)]),
        "near_holiday": np.hstack([flag("bridge"), eve, flag("bridge", days.back), lost(days.back + 1)]),
        "holiday_lags": np.hstack([flag(name, lag) for name in ("holiday", "bridge") for lag in lags]),
        "holiday_by_weekday": products(np.hstack([flag("holiday", lag) for lag in lags[:-1]]), weekday),
        "special": np.hstack(special).astype(float),
        "year_end": np.exp(-(((from_new_year - np.array([-7, 0])) / 4) ** 2)),
        "year_end_days": np.hstack([year_end, year_end * (1 - off(0))]),
        "season": season,
        "harmonics": np.hstack([np.cos(phase * [2, 3, 4]), np.sin(phase * [2, 3, 4])]),
        "season_by_kind": products(np.hstack([season, np.cos(2 * phase), np.sin(2 * phase)]), kind),
        "weeks": weeks,
        "weeks_by_kind": weeks * (off(0) - off(days.back)),
        "summer_time": summer,
        "clock": np.hstack([changes, summer * season]),
        "clock_change": np.abs(changes[:, [0, 1, len(lags) + 1, len(lags) + 2]]).sum(1, keepdims=True),
    }
