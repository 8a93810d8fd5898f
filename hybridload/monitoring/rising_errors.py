"""Test the newest days' errors against a stable reference: a CUSUM of log daily error."""

import math

import numpy as np
import pandas as pd

from hybridload.monitoring.flags import Flag
from hybridload.monitoring.raw_inputs import RawInputs, spread
from hybridload.scores.metrics import ranking_loss, ranking_metric

NEW_DAYS, REFERENCE_DAYS, MIN_REFERENCE = 7, 90, 28
SLACK, THRESHOLD, ONE_DAY = 1.0, 7.0, 4.0  # in spreads; a day counts for at most ONE_DAY
PER_E_FOLD = 1.0  # by which the threshold rises when a fleet grows e times
LEAST_SPREAD = 0.2


def worsened(
    daily: pd.DataFrame, readings: RawInputs, series: str = "", fleet: int = 1, known: Flag | None = None
) -> Flag | None:
    """`daily` holds one series' `daily_losses`, a day ahead. One flag names all the models that fail."""
    if daily.empty:
        return known
    metric = known.state["metric"] if known else ranking_metric(daily)
    errors = daily.assign(error=ranking_loss(daily, metric) / daily["count"])
    errors = errors.pivot_table("error", "day", "model", observed=True)
    if len(errors.columns) > 1:  # it fails in any week that is unlike the last
        errors = errors.drop(columns="naive", errors="ignore")
    # Holidays go badly every year.
    errors = errors[errors.index.isin(readings.days[readings.ordinary])]
    logged = np.log(errors.where(errors > 0))
    if known:
        usual = pd.DataFrame(known.state["usual"], ["centre", "spread"]).filter(logged.columns)
        now = (logged.tail(3)[usual.columns] - usual.loc["centre"]) / usual.loc["spread"]
        if now.mean().max() > SLACK:
            return known
    if logged.empty:
        return None
    age = (logged.index[-1] - logged.index).days
    reference, new = logged[(age >= NEW_DAYS) & (age < NEW_DAYS + REFERENCE_DAYS)], logged[age < NEW_DAYS]
    failing, starts = {}, {}
    for model in logged.columns[reference.count() >= MIN_REFERENCE]:
        centre, width = reference[model].median(), max(spread(reference[model].to_numpy()), LEAST_SPREAD)
        scores = ((new[model] - centre) / width).dropna().clip(upper=ONE_DAY)
        sums = (scores - SLACK)[::-1].cumsum()  # from each day to the last: the CUSUM is their largest
        if len(sums) and sums.max() > THRESHOLD + PER_E_FOLD * math.log(fleet) and sums.iloc[0] > 0:
            failing[str(model)], starts[str(model)] = [float(centre), float(width)], sums.idxmax()
    if not failing:
        return None
    since = min(starts.values())
    worst = max(failing, key=lambda model: logged.loc[since:, model].mean() - failing[model][0])
    unit = "%" if metric == "mape" else " MW"
    before, after = math.exp(failing[worst][0]), errors.loc[since:, worst].mean()
    others = [model for model in failing if model != worst]
    message = (
        f"{worst} got worse on {since:%Y-%m-%d}: its daily {metric.upper()} rose from about "
        f"{before:.3g}{unit} to {after:.3g}{unit}." + (f" So did {', '.join(others)}." if others else "")
    )
    state = {"metric": metric, "usual": failing}
    return Flag("worse", message, worst, check="errors", since=f"{since:%Y-%m-%d}", state=state).of_series(
        series
    )
