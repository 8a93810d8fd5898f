"""The ensemble: its members' forecasts, weighted by their past errors."""

import numpy as np

from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.past_errors import known_days


def combine(
    dataset: Dataset, experiment: Experiment, members: list[ModelForecasts], rows: np.ndarray
) -> ModelForecasts:
    """The ensemble's forecasts of `rows`. The first ensemble to use a member leaves its weights on it."""
    from hybridload.postprocess.weights import weights

    shape = members[0].curves.shape
    curves = np.full(shape, np.nan)
    shares = np.full((*shape, len(members)), np.nan)
    fallback = np.full(shape[:2], "", object)
    for h in range(experiment.horizon):
        forecasts = np.stack([member.curves[:, h] for member in members], axis=-1)  # (days, S, M)
        for row in rows:
            past, actual = known_days(dataset, experiment, row - h, experiment.ensemble.window_days)
            errors = actual[..., None] - forecasts[past]
            present = np.isfinite(forecasts[row])
            shares[row, h] = np.where(present.any(axis=1)[:, None], weights(errors, present), np.nan)
            curves[row, h] = (shares[row, h] * np.nan_to_num(forecasts[row])).sum(axis=1)
            if not np.isfinite(errors).any():
                fallback[row, h] = "equal weights"
    for index, member in enumerate(members):
        member.extras.setdefault("weight", shares[..., index])
    return ModelForecasts(curves, fallback, shares=shares)
