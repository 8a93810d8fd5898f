"""A benchmark's checks of a whole run: did a model get worse since an earlier run, and is the data stale?"""

import pandas as pd

from hybridload.config.schedule import ScheduleSettings
from hybridload.monitoring.flags import Flag
from hybridload.runs.description import RunDescription
from hybridload.runs.run import Run
from hybridload.scores import metrics
from hybridload.scores.comparison import compare_days, shared_days

# A short history leaves few days regular. Below this share of them, runs are compared on all days.
LEAST_REGULAR_SHARE = 0.5
MOST_HOURS_SHOWN = 240  # a greater age is given in days


def changes(previous: pd.DataFrame, daily: pd.DataFrame) -> pd.DataFrame:
    """From two runs' `daily`, a row per shared model and horizon: `before`, `after` and `change` over each
    run's own window, and `common_change` over the days that both tested, in percent of the earlier `metric`.

    The first shows that new days went badly; the second, that code, settings or revised data did harm.
    """
    keys = ["model", "horizon"]
    old, new = (each.astype({"model": "str", "series": "str"}) for each in (previous, daily))
    # A holiday that enters the window is no regression. Both runs are scored here, on the same kind of
    # days, so it does not matter which days their reports ranked on.
    if min(old["regular"].mean(), new["regular"].mean()) >= LEAST_REGULAR_SHARE:
        old = old[old["regular"]]
        new = new[new["regular"]]
    metric = metrics.ranking_metric(old, new)
    before = metrics.summarise(old, keys)[[*keys, metric]].rename(columns={metric: "before"})
    after = metrics.summarise(new, keys)[[*keys, metric]].rename(columns={metric: "after"})
    table = after.merge(before).assign(metric=metric)
    table["change"] = (100 * (table["after"] / table["before"] - 1)).fillna(0.0)  # 0 / 0: still perfect
    common = compare_days(shared_days(old, new)).set_index(keys)
    common = common.reindex(pd.MultiIndex.from_frame(table[keys]))
    return table.assign(
        common_days=common["days"].to_numpy(float),
        common_change=common["change"].to_numpy(float),
        p_value=common["p_value"].to_numpy(float),
    )


def regressions(table: pd.DataFrame, settings: ScheduleSettings) -> list[Flag]:
    """A flag for each model whose `changes` pass the threshold, at the first horizon where they do."""
    limit = settings.max_worsening_percent
    flags: dict[str, Flag] = {}
    for row in table.to_dict("records"):
        ahead = f" {row['horizon']} days ahead" if row["horizon"] > 1 else ""
        if row["change"] > limit:
            unit = "%" if row["metric"] == "mape" else ""
            how = f"{row['metric'].upper()} went from {row['before']:.4g}{unit} to {row['after']:.4g}{unit}, "
            how += f"up {row['change']:.0f}%"
        elif row["common_change"] > limit:
            how = f"its error is up {row['common_change']:.0f}% on the days that both runs tested"
        else:
            continue
        message = f"{row['model']} got worse{ahead}: {how} (limit {limit:g}%)."
        check = "common" if row["common_change"] > limit else "window"
        flags.setdefault(row["model"], Flag("worse", message, row["model"], check=check))
    return list(flags.values())


def dropouts(previous: RunDescription, run: RunDescription) -> list[Flag]:
    """Models that are still asked for, but that the data can no longer feed."""
    if previous.settings.models != run.settings.models:
        return []
    present = {facts.model for facts in run.models.values()}
    lost = [
        label
        for label, facts in previous.models.items()
        if facts.model not in present and label not in run.failures
    ]
    message = (
        f"{', '.join(lost)} ran before but cannot now, as the data no longer has the inputs needed. Check "
        "their feed."
    )
    return [Flag("stale", message, check="dropout")] if lost else []


def staleness(run: Run, settings: ScheduleSettings, now: pd.Timestamp) -> list[Flag]:
    """A flag for each series whose last usable load is too old. Fixed windows and simulations never age."""
    config = run.description.settings
    data = run.description.data
    limit = settings.max_data_age_hours
    if limit is None or data.simulated or config.end or config.years:
        return []
    now = now.tz_convert(data.timezone or config.timezone or settings.timezone).tz_localize(None)
    # Not the file's last row: a feed that froze keeps adding rows, which cleaning finds to be stuck.
    flags = []
    for name, last in run.daily.groupby("series", observed=True)["day"].max().items():
        end = last + pd.Timedelta(days=1)
        hours = (now - end) / pd.Timedelta(hours=1)
        if hours > limit:
            age = f"{hours:.0f} hours" if hours < MOST_HOURS_SHOWN else f"{hours / 24:.0f} days"
            whose = f" of {name}" if name else ""
            when = f"{end:%Y-%m-%d %H:%M}, {age} ago"
            message = f"Stale data: the usable load{whose} ends {when} (limit {limit:g} hours)."
            flags.append(Flag("stale", message, series=str(name), since=f"{end:%Y-%m-%d}"))
    return flags
