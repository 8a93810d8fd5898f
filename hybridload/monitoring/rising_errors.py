"""Test the newest days' errors against a stable reference: a CUSUM of log daily error."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hybridload.monitoring.flags import Flag
from hybridload.monitoring.raw_inputs import RawInputs, spread
from hybridload.scores.metrics import ranking_loss, ranking_metric

NEW_DAYS = 7  # a fault is sought in the last week
REFERENCE_DAYS = 90  # the season before that week says what is usual
LEAST_REFERENCE_DAYS = 28  # fewer give no reliable spread
RECOVERY_DAYS = 3  # a flag ends once this many days are usual on average
LEAST_SPREAD = 0.2  # of log error, so that a very even season does not make small changes look large
# These are in spreads. Together they ask for three bad days.
SLACK = 1.0  # what a day may exceed the usual by, and add nothing
MOST_FOR_ONE_DAY = 4.0
THRESHOLD = 7.0
PER_E_FOLD = 1.0  # by which the threshold rises when a fleet grows e times


def worsened(
    daily: pd.DataFrame, readings: RawInputs, series: str = "", fleet: int = 1, known: Flag | None = None
) -> Flag | None:
    """`daily` holds one series' `daily_losses`, a day ahead. One flag names all the models that fail."""
    if daily.empty:
        return known
    metric = known.state["metric"] if known else ranking_metric(daily)
    errors = _ordinary_days_errors(daily, readings, metric)
    log_errors = errors.where(errors > 0).apply(np.log)
    if known and _still_high(log_errors, known.state["usual"]):
        return known
    if log_errors.empty:
        return None

    age = (log_errors.index[-1] - log_errors.index).days
    new = log_errors[age < NEW_DAYS]
    reference = log_errors[(age >= NEW_DAYS) & (age < NEW_DAYS + REFERENCE_DAYS)]
    threshold = THRESHOLD + PER_E_FOLD * math.log(fleet)
    usual = {}  # the centre and the spread of each model that fails
    first_days = []
    for model in log_errors.columns[reference.count() >= LEAST_REFERENCE_DAYS]:
        centre = float(reference[model].median())
        width = max(spread(reference[model].to_numpy()), LEAST_SPREAD)
        first_day = _start_of_rise((new[model] - centre) / width, threshold)
        if first_day is not None:
            usual[str(model)] = [centre, width]
            first_days.append(first_day)
    if not usual:
        return None
    return _flag(errors, log_errors, usual, min(first_days), metric).of_series(series)


def _ordinary_days_errors(daily: pd.DataFrame, readings: RawInputs, metric: str) -> pd.DataFrame:
    """The error, day by model. Holidays are left out, as they go badly every year."""
    errors = daily.assign(error=ranking_loss(daily, metric) / daily["count"])
    errors = errors.pivot_table("error", "day", "model", observed=True)
    if len(errors.columns) > 1:  # naive fails in any week that is unlike the last
        errors = errors.drop(columns="naive", errors="ignore")
    return errors[errors.index.isin(readings.days[readings.ordinary])]


def _still_high(log_errors: pd.DataFrame, usual: dict[str, list[float]]) -> bool:
    """Whether any model's last days are above what was usual before its flag."""
    for model, (centre, width) in usual.items():
        if model in log_errors and (log_errors[model].tail(RECOVERY_DAYS).mean() - centre) / width > SLACK:
            return True
    return False


def _start_of_rise(spreads: pd.Series, threshold: float) -> Any:
    """The day on which a rise began that passes the threshold and still goes on, or None."""
    excess = spreads.dropna().clip(upper=MOST_FOR_ONE_DAY) - SLACK
    sums_to_last_day = excess[::-1].cumsum()  # the CUSUM is the largest of these
    if len(excess) and excess.iloc[-1] > 0 and sums_to_last_day.max() > threshold:
        return sums_to_last_day.idxmax()
    return None


def _flag(
    errors: pd.DataFrame, log_errors: pd.DataFrame, usual: dict[str, list[float]], since: Any, metric: str
) -> Flag:
    centres = {model: centre for model, (centre, _) in usual.items()}
    worst = max(usual, key=lambda model: log_errors.loc[since:, model].mean() - centres[model])
    unit = "%" if metric == "mape" else " MW"
    before = math.exp(centres[worst])
    after = errors.loc[since:, worst].mean()
    message = (
        f"{worst} got worse on {since:%Y-%m-%d}: its daily {metric.upper()} rose from about "
        f"{before:.3g}{unit} to {after:.3g}{unit}."
    )
    others = [model for model in usual if model != worst]
    if others:
        message += f" So did {', '.join(others)}."
    state = {"metric": metric, "usual": usual}
    return Flag("worse", message, worst, check="errors", since=f"{since:%Y-%m-%d}", state=state)
