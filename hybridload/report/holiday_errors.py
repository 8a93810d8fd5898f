"""The report's table of errors by holiday."""

import pandas as pd
from markupsafe import Markup

from hybridload.report import formats, page
from hybridload.scores import metrics

MOST_MODELS = 8  # the leaders, and the incumbent
OTHER_DAYS = "All other days"


def holiday_table(daily: pd.DataFrame, models: list[str], incumbent: str | None, metric: str) -> Markup:
    """From one horizon's daily sums on all days. `models` are best first. Empty if no holiday was tested."""
    if "holiday" not in daily or (daily["holiday"] == "").all():  # older runs lack the column
        return Markup()
    tested = set(daily["model"])
    ranked = [name for name in models if name in tested]
    shown = [name for at, name in enumerate(ranked) if at < MOST_MODELS or name == incumbent]
    if not shown:
        return Markup()
    days = daily[daily["model"].isin(shown)].astype({"model": "str"})
    days = days.assign(holiday=days["holiday"].replace("", OTHER_DAYS))
    first_days = days.groupby("holiday")["day"].min().sort_values()
    order = sorted(first_days.index, key=lambda name: name == OTHER_DAYS)
    scores = metrics.summarise(days, ["model", "holiday"]).set_index(["model", "holiday"])
    leader = scores.loc[shown[0]].reindex(order)
    losses = days[days["model"] == shown[0]].groupby("holiday")["loss"].sum().reindex(order)
    megawatt_digits = formats.digits_for(leader["mae"].median())
    digits = 2 if metric == "mape" else megawatt_digits

    titles = ["Holiday", "Days", f"Share of {shown[0]}'s error (%)", f"{shown[0]}'s bias (MW)", *shown]
    columns = [
        order,
        formats.numbers(leader["days"], 0),
        formats.numbers(100 * losses / losses.sum(), 1),
        formats.numbers(leader["bias"], megawatt_digits),
        *(formats.numbers(scores.loc[name][metric].reindex(order), digits) for name in shown),
    ]
    return page.table(pd.DataFrame(zip(*columns, strict=True), columns=titles))
