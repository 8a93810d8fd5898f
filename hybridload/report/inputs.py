"""What was known of each input, how good the weather forecast was, and what it cost."""

from typing import Any

import pandas as pd
from markupsafe import Markup

from hybridload.report import page


def inputs_section(info: dict[str, Any]) -> Markup:
    """Empty for a run that does not describe its inputs."""
    if not (inputs := info.get("inputs")):
        return Markup()
    known = pd.DataFrame(inputs)[["name", "unit", "known"]].set_axis(["Input", "Unit", "Known"], axis=1)
    parts = [page.table(known, text_columns=3)]
    if errors := [each | error for each in inputs for error in each.get("errors", ())]:
        parts += [Markup("<h3>The forecasts' errors on the test days</h3>"), _errors(errors, info["config"])]
    if cost := info.get("weather_cost"):
        parts += [Markup("<h3>What the weather forecast cost, on all days</h3>"), _cost(pd.DataFrame(cost))]
    return page.section("What was known", *parts)


def _errors(errors: list[dict[str, Any]], config: dict[str, Any]) -> Markup:
    table = pd.DataFrame(errors)
    cells = {
        "Input": table["name"] + table["unit"].map(lambda unit: f" ({unit})" if unit else ""),
        "Days ahead": table["horizon"].astype(str),
        "Bias": table["bias"].map("{:+.2f}".format),
        "MAE as issued": table["mae"].map("{:.2f}".format),
    }
    if config["correct_weather"]:
        cells["MAE once corrected"] = table["mae_seen"].map("{:.2f}".format)
    return page.table(pd.DataFrame(cells))


def _cost(table: pd.DataFrame) -> Markup:
    metric = "MAPE %" if table["metric"].iloc[0] == "mape" else "MAE, MW"
    cells = {
        "Model": table["model"],
        "Days ahead": table["horizon"].astype(str),
        f"{metric}, forecast weather": table["forecast"].map("{:.4g}".format),
        f"{metric}, observed weather": table["observed"].map("{:.4g}".format),
        "Cost": (table["forecast"] / table["observed"] - 1).map("{:+z.0%}".format),
    }
    return page.table(pd.DataFrame(cells))
