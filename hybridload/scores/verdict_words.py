"""A verdict in plain sentences, the same for the report, the terminal, MLflow and Python."""

import math
import re
from typing import TYPE_CHECKING

from hybridload.scores import equal_terms
from hybridload.scores.ranking import METRICS
from hybridload.scores.significance import MIN_DAYS

if TYPE_CHECKING:
    from hybridload.scores.verdict import Challenger, Estimate, Verdict
    from hybridload.scores.weak_spots import WeakSpot

MOST_WEAK_SPOTS = 4
ALL_SEASONS_DAYS = 330  # a year's test, less the days that go unscored
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DAY_TYPES = {name[:3]: f"{name}s" for name in _WEEKDAYS} | {"Holiday": "holidays"}
_REMEDIES = {
    equal_terms.OBSERVED_WEATHER: "weather: forecast",
    equal_terms.LOAD_TO_MIDNIGHT: "an issue_time",
}


def headline(verdict: "Verdict") -> str:
    incumbent = verdict.incumbent
    best = verdict.best
    if best is None:
        if math.isnan(verdict.incumbent_score):
            return f"No verdict: the incumbent, {incumbent}, has no score to compare with"
        return f"No verdict: the incumbent, {incumbent}, is the only day-ahead model"
    if verdict.outcome == "too few days":
        return f"Too few days to tell whether any model beats {incumbent}"
    if verdict.outcome == "none better":
        return f"Keep {incumbent}: no model beats it"
    if verdict.outcome == "unclear":
        return f"No model clearly beats {incumbent}"
    if best.knew_more:
        return f"{best.model} beats {incumbent} in this test, but it knew more"
    return f"{best.model} beats {incumbent}"


def evidence(verdict: "Verdict") -> list[str]:
    """By how much the best challenger differs, how sure that is, and where it is worse."""
    best = verdict.best
    if best is None:
        return []
    return [_difference(verdict, best), *assurance(verdict)]


def assurance(verdict: "Verdict") -> list[str]:
    """The `evidence` beyond its figures."""
    best = verdict.best
    if best is None:
        return []
    lines = [_certainty(verdict, best)]
    if best.improvement.value > 0:
        lines.append(_where_worse(verdict))
    fair = [each for each in verdict.challengers if each.is_better and not each.knew_more]
    if best.knew_more and fair:
        lines.append(
            f"Of the models that knew no more, {fair[0].model} also beats it, by "
            f"{percent(fair[0].improvement.value)}."
        )
    return lines


def money(verdict: "Verdict") -> list[str]:
    """What the best challenger would save, and on what that rests. Empty without prices."""
    best = verdict.best
    if best is None or best.saving is None:
        return []
    return [f"{best.model} would {_saves(verdict, best.saving)}.", *money_terms(verdict)]


def money_terms(verdict: "Verdict") -> list[str]:
    """The lines of `money` beyond the saving itself."""
    best = verdict.best
    prices = verdict.description.settings.prices
    if best is None or best.saving is None or prices is None:
        return []
    under, over = (_price(price, prices.currency) for price in (prices.under, prices.over))
    basis = f"Savings rest on the given prices: {under} for a MWh forecast too low, and {over} too high."
    if verdict.days < ALL_SEASONS_DAYS:
        basis += f" They are scaled to a year from {_days(verdict)}, and other seasons may differ."
    if verdict.description.totals:
        basis += (
            " Totals are counted as well as their parts, so energy is priced more than once: see series.csv."
        )
    lines = [basis]
    if best.is_better and best.saving.low <= 0 < best.saving.value:
        lines.append(
            "The gain in accuracy is clear, but the saving is not yet: a few costly days decide it. "
            "Test more days."
        )
    cheapest = max(verdict.challengers, key=lambda each: each.saving.value if each.saving else 0)
    if cheapest is not best and cheapest.saving and cheapest.saving.value > 0:
        knowing = ", but it knew more" if cheapest.knew_more else ""
        lines.append(
            f"The cheapest is {cheapest.model}: it would {_saves(verdict, cheapest.saving)}{knowing}."
        )
    if best.bid_saving and verdict.incumbent_bid_saving and prices.under != prices.over:
        level = prices.bid_level
        bid = "a quantile" if level is None else f"the {100 * level:.3g}% quantile"
        lines.append(
            f"At these prices it should pay to bid {bid} and not the forecast. Then {best.model} would "
            f"{_saves(verdict, best.bid_saving, interval=False)}, and {verdict.incumbent} itself would "
            f"{_saves(verdict, verdict.incumbent_bid_saving, interval=False)}."
        )
    return lines


def warnings(verdict: "Verdict") -> list[str]:
    """Why there is nothing to compare, or else what the comparison leaves out and where it is unequal."""
    run = verdict.description
    best = verdict.best
    if best is None:
        return [_why_no_comparison(verdict)]
    lines = []
    if best.improvement.value > 0:
        lines += _unequal_terms(verdict, best)
    elif known := equal_terms.advantages(run, verdict.incumbent, best.model):
        lines.append(f"{verdict.incumbent} knew {' and '.join(known)}, and {best.model} did not.")
    lines += _money_disagrees(verdict, best)
    all_series = len(run.data.series) + len(run.failed_series)
    if verdict.series < all_series:
        lines.append(f"The models could be compared on only {verdict.series:,} of the {all_series:,} series.")
    if run.warnings:
        lines.append("Read the run's own warnings too, as they may bear on this verdict.")
    return lines


def _money_disagrees(verdict: "Verdict", best: "Challenger") -> list[str]:
    """A warning where the winner costs more, or where a model that did not win clearly costs less."""
    if verdict.metric == "cost" or best.saving is None:
        return []
    cheaper = [each.model for each in verdict.challengers if each.saving and each.saving.low > 0]
    if verdict.outcome == "better" and best.saving.value < 0:
        fact = f"{best.model} costs more than {verdict.incumbent}"
    elif verdict.outcome != "better" and cheaper:
        fact = f"{cheaper[0]} costs less than {verdict.incumbent}"
    else:
        return []
    return [
        f"This verdict goes by {METRICS[verdict.metric].title}, but at the given prices {fact}. "
        "To decide by money, set rank_by: cost."
    ]


def _why_no_comparison(verdict: "Verdict") -> str:
    incumbent = verdict.incumbent
    if not math.isnan(verdict.incumbent_score):
        return "Add other models with --models."
    if incumbent in verdict.description.failures:
        return f"{incumbent} failed."
    if incumbent in verdict.description.models:
        return f"No series could score {incumbent} beside the other models."
    return f"{incumbent} did not run."


def _unequal_terms(verdict: "Verdict", best: "Challenger") -> list[str]:
    run = verdict.description
    incumbent = verdict.incumbent
    lines = []
    if best.knew_more:
        remedies = " and ".join(_REMEDIES[known] for known in best.knew_more)
        did_not = "presumably did not" if equal_terms.is_from_file(run, incumbent) else "did not"
        lines.append(
            f"{best.model} knew {' and '.join(best.knew_more)}, which {incumbent} {did_not}. In use the gain "
            f"may be much smaller, or vanish. To compare on equal terms, set {remedies}."
        )
    if equal_terms.is_from_file(run, incumbent) and equal_terms.saw_load_to_midnight(run, best.model):
        lines.append(
            f"{best.model} knew the load up to midnight. If {incumbent}'s forecasts were made earlier, "
            "set issue_time to match."
        )
    if equal_terms.was_trained_elsewhere(run, best.model):
        lines.append(
            f"{best.model} rests on a model that was trained elsewhere. If its training data held these "
            "days, its lead proves nothing."
        )
    if equal_terms.is_from_file(run, best.model):
        lines.append(
            f"{best.model}'s forecasts were made elsewhere, so this run cannot vouch for what it knew."
        )
    return lines


def percent(value: float) -> str:
    return f"{value:z,.0f}%" if abs(value) >= 10 else f"{value:z.1f}%"


def amount(value: float, currency: str) -> str:
    """Money, to the three digits that an estimate can bear."""
    rounded = float(f"{value:.3g}")
    if abs(rounded) >= 1e6:
        return f"{rounded / 1e6:,g} million {currency}".strip()
    return f"{rounded:z,g} {currency}".strip()


def score_text(verdict: "Verdict", score: float) -> str:
    if verdict.metric == "cost":
        return amount(score, currency_of(verdict))
    unit = METRICS[verdict.metric].unit
    if unit == "%":
        return f"{score:,.2f}%"
    return f"{score:,.0f} {unit}".strip() if abs(score) >= 100 else f"{score:.3g} {unit}".strip()


def currency_of(verdict: "Verdict") -> str:
    prices = verdict.description.settings.prices
    return prices.currency if prices else ""


def improvement_interval(improvement: "Estimate") -> str:
    """Such as "12% to 31% lower", or "4.0% higher to 9.5% lower". Empty where there is no interval."""
    low = improvement.low
    high = improvement.high
    if math.isnan(low):
        return ""
    if low >= 0:
        return f"{percent(low)} to {percent(high)} lower"
    if high <= 0:
        return f"{percent(-high)} to {percent(-low)} higher"
    return f"{percent(-low)} higher to {percent(high)} lower"


def saving_interval(saving: "Estimate") -> str:
    """Such as "1,200 to 3,100 saved", or "400 lost to 950 saved". Empty where there is no interval."""
    if math.isnan(saving.low):
        return ""
    low = amount(abs(saving.low), "")
    high = amount(abs(saving.high), "")
    if saving.low >= 0:
        return f"{low} to {high} saved"
    return f"{high} to {low} lost" if saving.high <= 0 else f"{low} lost to {high} saved"


def _days(verdict: "Verdict") -> str:
    kind = "regular day" if verdict.subset == "regular" else "day"
    return f"{verdict.days:,} {kind}{'' if verdict.days == 1 else 's'}"


def _difference(verdict: "Verdict", best: "Challenger") -> str:
    name = best.model if verdict.outcome == "better" else f"The best of the others, {best.model},"
    text = (
        f"{name} has {METRICS[verdict.metric].title} {score_text(verdict, best.score)} against "
        f"{score_text(verdict, verdict.incumbent_score)}"
    )
    change = best.improvement.value
    if math.isfinite(change):
        text += f": {percent(abs(change))} {'lower' if change > 0 else 'higher'}"
    if interval := improvement_interval(best.improvement):
        text += f" (95% interval: {interval})"
    return f"{text}. It is better on {best.days_won:,} of {_days(verdict)}, and worse on {best.days_lost:,}."


def _certainty(verdict: "Verdict", best: "Challenger") -> str:
    if verdict.outcome == "too few days":
        return f"With {_days(verdict)}, any difference may be chance. A test needs {MIN_DAYS}."
    count = len(verdict.challengers)
    if verdict.outcome == "none better":
        tried = (
            f"The one other model, {best.model}, does not score"
            if count == 1
            else f"None of the {count} other models scores"
        )
        return f"{tried} better than {verdict.incumbent}."
    p_value = "p < 0.001" if best.p_value < 0.001 else f"p = {best.p_value:.3f}"
    allowing = f", allowing for its being picked from {count} models" if count > 1 else ""
    if verdict.outcome == "better":
        return f"{best.model}'s lead is more than chance{allowing} ({p_value})."
    if best.wins_typical_day:
        return (
            f"{best.model} is better on a typical day{allowing} ({p_value}), but a few days weigh so much "
            "that the average gain may be zero. A longer test may settle it."
        )
    return f"{best.model}'s lead may be chance{allowing} ({p_value}). A longer test may settle it."


def _where_worse(verdict: "Verdict") -> str:
    spots = verdict.weak_spots
    if not spots:
        of_fleet = "series, " if verdict.series > 1 else ""
        return f"It is not worse in any {of_fleet}month, type of day or quarter of the day."
    places = [_place(spot) for spot in spots[:MOST_WEAK_SPOTS]]
    if len(spots) > MOST_WEAK_SPOTS:
        places.append(f"and less so in {len(spots) - MOST_WEAK_SPOTS} more")
    text = f"It is worse {'; '.join(places)}."
    if verdict.series > 1:
        series = sum(spot.by == "series" for spot in spots)
        text += f" In all, it is worse on {series:,} of {verdict.series:,} series."
    return text


def _place(spot: "WeakSpot") -> str:
    by = f"by {percent(spot.excess)}" if math.isfinite(spot.excess) else "where the incumbent is exact"
    if spot.by == "series":
        return f"on series {spot.label}, {by}"
    if spot.by == "hours":
        return f"from {spot.label}, {by}"
    if spot.by == "peak":
        return f"at the daily peak, {by}"
    days = f"{spot.days:,} day{'' if spot.days == 1 else 's'}"
    if spot.by == "month":
        return f"in {spot.label}, {by} ({days})"
    in_full = re.sub(r"\w+", lambda word: _DAY_TYPES.get(word[0], word[0]), spot.label)
    kind = in_full if in_full != spot.label else f"days of the type {spot.label}"
    return f"on {kind}, {by} ({days})"


def _price(price: float | str, currency: str) -> str:
    return f"the column {price}" if isinstance(price, str) else f"{price:,g} {currency}".strip()


def _saves(verdict: "Verdict", saving: "Estimate", interval: bool = True) -> str:
    size = amount(abs(saving.value), currency_of(verdict))
    text = f"save {size} a year" if saving.value >= 0 else f"cost {size} a year more"
    ends = saving_interval(saving) if interval else ""
    return f"{text} (95% interval: {ends})" if ends else text
