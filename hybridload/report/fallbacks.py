"""Words for the models that could not forecast most days in their usual way."""

import pandas as pd

from hybridload.backtest.new_series import TOO_NEW
from hybridload.postprocess.guard import HELD_BACK, NOT_NEGATIVE, OUT_OF_BOUNDS

# By label in the column `fallback`: to what a model fell back, and why.
_MEANINGS = {
    "neighbouring classes": "learning from similar days too, as the data has few days of the same weekday "
    "and season. That is usual with only a few years of load",
    "holidays and days of rest": "learning from days of rest too, as the data has few holidays",
    "special and ordinary days": "learning from ordinary days too, as the data has few such special days",
    "all recent days": "learning from all recent days, as the data has hardly any of the same kind",
    "earlier holidays": "the forecast of an ordinary day, moved by the effect of earlier holidays",
    "ordinary day": "the forecast of an ordinary day, as the data has no earlier holiday",
    "equal weights": "equal weights for the members, as none of their errors was known yet",
    TOO_NEW: "the load of recent days, as the series is too new to learn from",
    OUT_OF_BOUNDS: "last week's load, in place of absurd forecasts",
}


def fallback_notes(daily: pd.DataFrame) -> dict[str, str]:
    """A few words to put beside the score of each model that fell back on most of these days."""
    shares = _fell_back(daily).groupby(daily["model"], observed=True).mean()
    return {str(model): f"fell back on {share:.0%} of days" for model, share in shares.items() if share > 0.5}


def fallback_sentences(daily: pd.DataFrame) -> list[str]:
    """Lines to put under the table, which say to what those models most often fell back."""
    days = daily[_fell_back(daily)]
    models_by_label: dict[str, list[str]] = {}
    for model in fallback_notes(daily):
        commonest = days.loc[days["model"] == model, "fallback"].mode().iloc[0]
        models_by_label.setdefault(commonest, []).append(model)
    return [
        f"{', '.join(models)} mostly fell back to {_meaning(label)}."
        for label, models in models_by_label.items()
    ]


def _fell_back(daily: pd.DataFrame) -> pd.Series:
    return ~daily["fallback"].isin(["", HELD_BACK, NOT_NEGATIVE])


def _meaning(label: str) -> str:
    if label.startswith("without "):  # an ensemble, and its members that failed
        return f"forecasting {label}"
    return _MEANINGS.get(label, f"'{label}'")
