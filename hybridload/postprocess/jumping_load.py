"""Load that jumps between levels from day to day, as a battery's does. An average lies where it never is."""

import numpy as np

LEAST_DAYS = 28  # to tell a switching slot from a noisy one, or a mix that foresees jumps from a lucky one
JUMP_QUANTILE = 0.9  # of a slot's changes from the week before: the size of its jumps
SMALL_CHANGE = 0.15  # of a jump: a load that moved less has stayed at its level
LARGE_CHANGE = 0.5  # likewise: a load that moved more has switched
MOST_IN_BETWEEN = 0.15  # of the days. Normal noise leaves 40% of its changes between small and large.
LEAST_SWITCHED = 0.15  # of the days: rarer jumps hardly move an average
LEAST_DAILY_CHANGE = 0.5  # of the change in a week: less is a drift, as of street lamps at dusk
LEAST_SHARE_OF_CHANGE = 0.5  # in the switching slots, as a coarse or clipped load has one by chance
FAR_BETTER = 0.6  # of last week's error: a mix that errs less copes with the jumps
CLEAR_EVIDENCE = 3  # standard errors


def likeliest_levels(
    load: np.ndarray, week_before: np.ndarray, mix_errors: np.ndarray, same_weekday: np.ndarray
) -> np.ndarray:
    """The levels (S,) to forecast in place of the mix. NaN where the mix stands, as it does on most loads.

    The past `load`, that of the `week_before` and the `mix_errors` are (days, S); errors may be NaN.
    `same_weekday` (weeks, S) is the load on the target's weekday, and ends with the latest.
    """
    levels = np.full(load.shape[1], np.nan)
    if len(load) < LEAST_DAYS:
        return levels
    change = np.abs(load - week_before)
    jump = np.sort(change, axis=0)[int(JUMP_QUANTILE * len(change))]
    switching = _switching_slots(load, change, jump)
    if change[:, switching].sum() <= LEAST_SHARE_OF_CHANGE * change.sum():
        return levels
    if np.nansum(np.abs(mix_errors)) < FAR_BETTER * change[np.isfinite(mix_errors)].sum():
        return levels

    gain, standard_error = _mean_and_its_error(change - np.abs(mix_errors))  # of the mix over last week
    unforeseen = switching & (gain <= CLEAR_EVIDENCE * standard_error)
    if not unforeseen.any():
        return levels
    # The models smear such jumps over the steady slots too, where last week's load may then do better.
    levels = np.where(unforeseen | (gain <= 0), same_weekday[-1], levels)

    usual = np.median(load, axis=0)
    distance = np.abs(load - usual)
    share_at_usual = (distance <= LARGE_CHANGE * jump).mean(axis=0)
    prevails = share_at_usual > 0.5 + CLEAR_EVIDENCE * 0.5 / np.sqrt(len(load))  # more than a coin would
    beats_last_week = distance.mean(axis=0) < change.mean(axis=0)
    suits_the_weekday = (np.abs(same_weekday - usual) <= LARGE_CHANGE * jump).mean(axis=0) >= 0.5
    return np.where(unforeseen & prevails & beats_last_week & suits_the_weekday, usual, levels)


def _switching_slots(load: np.ndarray, change: np.ndarray, jump: np.ndarray) -> np.ndarray:
    """(S,): where the load nearly always either repeats last week's or jumps, and often jumps."""
    stayed = (change <= SMALL_CHANGE * jump).mean(axis=0)
    switched = (change > LARGE_CHANGE * jump).mean(axis=0)
    drifts = np.abs(np.diff(load, axis=0)).mean(axis=0) < LEAST_DAILY_CHANGE * change.mean(axis=0)
    return (stayed + switched >= 1 - MOST_IN_BETWEEN) & (switched >= LEAST_SWITCHED) & ~drifts


def _mean_and_its_error(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each slot's mean of the known `values` (days, S), zero if they are too few, and its standard error."""
    known = np.isfinite(values).sum(axis=0)
    days = np.maximum(known, LEAST_DAYS)
    mean = np.where(known < LEAST_DAYS, 0, np.nansum(values, axis=0) / days)
    return mean, np.sqrt(np.nansum((values - mean) ** 2, axis=0)) / days
