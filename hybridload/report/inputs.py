"""What was known of each input, how good the weather forecast was, and what it cost."""

import pandas as pd
from markupsafe import Markup

from hybridload.report import page
from hybridload.runs.description import RunDescription


def inputs_section(description: RunDescription) -> Markup:
    """Empty for a run that does not describe its inputs."""
    if not description.inputs:
        return Markup()
    known = [(each.name, each.unit, each.known) for each in description.inputs]
    parts = [page.table(pd.DataFrame(known, columns=["Input", "Unit", "Known"]), text_columns=3)]
    if any(each.errors for each in description.inputs):
        parts += [Markup("<h3>The forecasts' errors on the test days</h3>"), _errors(description)]
    if description.weather_cost:
        cost = pd.DataFrame(map(dict, description.weather_cost))
        parts += [Markup("<h3>What the weather forecast cost, on all days</h3>"), _cost(cost)]
    return page.section("What was known", *parts)


def _errors(description: RunDescription) -> Markup:
    table = pd.DataFrame(dict(each) | dict(error) for each in description.inputs for error in each.errors)
    cells = {
        "Input": table["name"] + table["unit"].map(lambda unit: f" ({unit})" if unit else ""),
        "Days ahead": table["horizon"].astype(str),
        "Bias": table["bias"].map("{:+.2f}".format),
        "MAE as issued": table["mae"].map("{:.2f}".format),
    }
    if description.settings.correct_weather:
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
