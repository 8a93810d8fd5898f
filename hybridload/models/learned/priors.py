"""Prior scales of the groups of `features`, in units of the noise's standard deviation.

One set serves every grid. It maximises the marginal likelihood of four grids' years before their test
years (docs/best.md), except for "special", which none of them has.
"""

# fmt: off
ADAPTIVE_DAY = {
    "one": 10.0, "years": 1.7, "level": 7.1, "weekday": 1.2, "kind": 8.7, "holiday": 0.97,
    "near_holiday": 2.6, "holiday_lags": 0.39, "holiday_by_weekday": 1.2, "year_end_days": 2.3,
    "season": 1.1, "harmonics": 0.51, "season_by_kind": 0.38, "weeks": 0.59, "weeks_by_kind": 0.87,
    "summer_time": 2.7, "clock": 0.89, "curve": 1.9, "last": 0.94, "last_by_kind": 0.91,
    "temperature_change": 1.1, "temperature_past": 1.0, "degrees": 0.81, "degrees_seen": 0.97,
    "degrees_max": 0.7, "degrees_by_season": 0.87, "degrees_by_kind": 0.85, "temperature_curve": 1.1,
    "cloud_by_season": 0.82, "special": 3.0,
}
ADAPTIVE_SLOT = {
    "last": 4.9, "lags": 0.25, "degrees_now": 2.4, "degrees_quick": 2.1, "degrees_slow": 1.8,
    "degrees_seen": 0.61, "cloud": 0.96,
}
GP_LINEAR = {
    "one": 1.8, "years": 2.3, "level": 8.0, "weekday": 1.1, "kind": 5.9, "holiday": 0.32,
    "near_holiday": 2.7, "holiday_lags": 0.19, "holiday_by_weekday": 0.95, "year_end_days": 1.4,
    "season": 0.9, "harmonics": 0.1, "weeks_by_kind": 0.56, "summer_time": 3.1, "clock": 1.2, "curve": 1.6,
    "last": 0.9, "last_by_kind": 0.3, "temperature_change": 0.11, "temperature_past": 0.15, "degrees": 0.35,
    "degrees_seen": 0.57, "degrees_max": 0.5, "degrees_by_season": 0.39, "degrees_by_kind": 0.48,
    "temperature_curve": 1.0, "cloud_by_season": 0.56, "special": 3.0,
}
GP_SLOT = {
    "last": 4.8, "lags": 0.18, "degrees_now": 2.3, "degrees_quick": 1.9, "degrees_slow": 1.5,
    "degrees_seen": 0.58, "cloud": 1.0,
}
# Pairs of (inputs whose effect varies, inverse length scales of what it varies with). The first term is
# broad, for the weather; the second is narrow in the time of year, for vacations and the like.
GP_LOCAL = (
    (
        {
            "one": 13.0, "kind": 4.4, "temperature_change": 1.5, "last": 0.68, "shape": 1.6, "cloud": 0.16,
            "holiday": 0.42, "level": 5.0,
        },
        {
            "weekday": 0.027, "season": 0.058, "temperature": 0.1, "temperature_seen": 0.023,
            "temperature_past": 0.19, "temperature_range": 0.016, "summer_time": 0.077, "holiday": 0.04,
            "near_holiday": 0.065, "shape": 0.018, "year_end": 0.63, "last": 0.014, "cloud": 0.13,
            "years": 0.23, "level": 0.18,
        },
    ),
    (
        {
            "one": 1.8, "kind": 0.13, "holiday": 1.0, "temperature_change": 0.24,
        },
        {
            "kind": 0.5, "weekday": 0.065, "summer_time": 1.7, "holiday": 0.08, "near_holiday": 0.12,
            "year_end": 0.13, "temperature": 0.041, "season": 3.6, "years": 0.076,
        },
    ),
)
# Factors on the noise variance: of a day off, a holiday, a bridge day, a clock change and so on.
NOISE = {
    "kind": 0.99, "holiday": 3.6, "near_holiday": 4.0, "clock_change": 2.7, "temperature_mean": 0.78,
    "year_end": 1.2,
}
