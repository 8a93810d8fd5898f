"""What a run should say where it changed the user's load or a model's forecast."""

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.postprocess.guard import HELD_BACK, NOT_NEGATIVE, OUT_OF_BOUNDS
from hybridload.runs.description import RawScore
from hybridload.scores.raw_load_scores import scores_both_ways

MOST_NAMED = 4  # models in one note; the report and the table have them all
_GUARD_NOTES = {
    OUT_OF_BOUNDS: "The guard against implausible forecasts put last week's load in place of absurd values",
    HELD_BACK: "The guard against implausible forecasts limited values far above or below any past load",
}


def raw_scores(plan: Plan, forecasts: pd.DataFrame) -> list[RawScore]:
    """Each model's scores as they are reported, and against the raw load. The user's outages stay out."""
    curves = plan.dataset.curves
    in_outage = plan.dataset.declared.outage.ravel()[curves.cells]
    tested = np.isin(curves.intervals["row"], plan.test_rows)
    load = curves.intervals["load"].mask(in_outage)[tested]
    # The table repeats the tested intervals for each model and horizon.
    raw = pd.Series(np.resize(load.to_numpy(), len(forecasts)), forecasts.index)
    twins = [label for label, variant in plan.variants.items() if variant.twin_of]
    scores = scores_both_ways(forecasts, raw).drop(twins, errors="ignore").reset_index()
    records = scores.astype(object).where(scores.notna(), None).to_dict("records")
    return [RawScore.model_validate(record) for record in records]


def raw_score_warnings(scores: list[RawScore], whose: str = "the scores") -> list[str]:
    """A warning if repairs move any score notably, with the best of those models' scores both ways."""
    moved = sorted((score for score in scores if score.is_moved), key=lambda score: score.mae)
    if not moved:
        return []
    figures = [
        f"{score.model} {score.raw_mae:.4g} MW ({score.mae:.4g} as scored)" for score in moved[:MOST_NAMED]
    ]
    return [
        f"Readings that looked faulty were repaired and not scored, which moves {whose} by over "
        f"{RawScore.NOTABLE:.0%}. Against the raw load, the MAE on all days is: {', '.join(figures)}. If "
        "those readings are true, set cleaning=gaps."
    ]


def guard_notes(plan: Plan, forecasts: pd.DataFrame) -> list[str]:
    """A note for each kind of change that the guard made to the forecasts that the user gets."""
    changed = forecasts[forecasts["fallback"].isin([*_GUARD_NOTES, NOT_NEGATIVE])]
    if not plan.scored:  # only what is forecast at the first origin is issued
        changed = changed[changed["horizon"] == (changed["day"] - forecasts["day"].min()).dt.days + 1]
    notes = []
    for reason, words in _GUARD_NOTES.items():
        days = changed[changed["fallback"] == reason].groupby("model", sort=False)["day"].unique()
        listed = [f"{model} on {_spell_days(each)}" for model, each in days.items()]
        if len(listed) > MOST_NAMED:
            listed[MOST_NAMED:] = [f"and {len(listed) - MOST_NAMED} more in the column `fallback`"]
        if listed:
            notes.append(f"{words}: {', '.join(listed)}. To see them unchanged, set guard=false.")
    if (changed["fallback"] == NOT_NEGATIVE).any():
        notes.append(
            "The guard raised negative values to zero, as the load was never negative. The column "
            "`fallback` marks those days."
        )
    return notes


def _spell_days(days: pd.arrays.DatetimeArray) -> str:
    return f"{days[0]:%Y-%m-%d}" if len(days) == 1 else f"{len(days)} days"
