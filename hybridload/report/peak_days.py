"""The report's table of whether the models picked each month's peak day."""

import pandas as pd
from markupsafe import Markup

from hybridload.report import formats, page
from hybridload.scores.prices_and_peaks import monthly_peak_days

MOST_MODELS = 8  # the leaders, and the incumbent


def peak_days_table(daily: pd.DataFrame, models: list[str], incumbent: str | None) -> Markup:
    """From one horizon's daily sums on all days. `models` are best first. Empty if no day is whole."""
    if "peaks" not in daily or not daily["peaks"].any():
        return Markup()
    shown = [name for at, name in enumerate(models) if at < MOST_MODELS or name == incumbent]
    peaks = monthly_peak_days(daily[daily["model"].isin(shown)])
    peaks = peaks.assign(picked=peaks["place"] == 1).astype({"model": "str"})
    is_fleet = peaks["series"].nunique() > 1
    rows = []
    for month, of_month in peaks.groupby("month"):
        by_model = dict(list(of_month.groupby("model")))
        first = of_month.iloc[0]
        if is_fleet:
            facts = [f"{month}", f"{of_month['days'].max()}"]
            rows.append([*facts, *(_share(by_model[name]) for name in shown)])
        else:
            load = formats.number(first["peak_load"], formats.digits_for(first["peak_load"]))
            facts = [f"{month}", f"{first['days']}", f"{first['day']:%a} {first['day'].day}", load]
            rows.append([*facts, *(_place(by_model[name]["place"].iloc[0]) for name in shown)])
    titles = ["Month", "Days"] if is_fleet else ["Month", "Days", "Peak day", "Peak (MW)"]
    blanks = [""] * (len(titles) - 1)
    rows.append(["Picked", *blanks, *(_share(peaks[peaks["model"] == name]) for name in shown)])
    return page.table(pd.DataFrame(rows, columns=[*titles, *shown]))


def _share(peaks: pd.DataFrame) -> str:
    return f"{peaks['picked'].sum():,} of {len(peaks):,}"


def _place(place: float) -> str:
    return "yes" if place == 1 else f"no (#{place:.0f})"
