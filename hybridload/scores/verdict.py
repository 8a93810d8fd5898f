"""Whether any model beats the incumbent: by how much, how surely, and what that is worth."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from hybridload.scores import metrics, significance, verdict_words
from hybridload.scores.equal_terms import advantages
from hybridload.scores.ranking import losses_by_date, select, usable_metric
from hybridload.scores.sums import LossSums
from hybridload.scores.weak_spots import WeakSpot, weak_spots

if TYPE_CHECKING:
    from hybridload.runs.description import RunDescription

DAYS_A_YEAR = 365

Outcome = Literal["better", "unclear", "none better", "too few days", "no comparison"]


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95% interval, whose ends are NaN where the days are too few."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Challenger:
    """A day-ahead model against the incumbent. Intervals and p-values allow for all the challengers."""

    model: str
    score: float
    improvement: Estimate  # in percent of the incumbent's score; negative where it is worse
    days_won: int
    days_lost: int
    p_value: float  # of the test on daily margins
    saving: Estimate | None  # a year, at the experiment's prices
    bid_saving: Estimate | None  # the same, if its best bid is used in place of its forecast
    knew_more: tuple[str, ...]  # in words, what it knew and the incumbent did not

    @property
    def wins_typical_day(self) -> bool:
        return bool(self.improvement.value > 0 and self.p_value < significance.LEVEL)

    @property
    def is_better(self) -> bool:
        """Whether it is better beyond chance, both on a typical day and on average."""
        return self.wins_typical_day and bool(self.improvement.low > 0)


@dataclass(frozen=True)
class Verdict:
    """The answer to "should we replace the incumbent?", on one subset of days at one horizon."""

    incumbent: str
    metric: str
    subset: str
    horizon: int
    days: int
    incumbent_score: float  # NaN where it has none
    incumbent_bid_saving: Estimate | None  # a year, if the incumbent's own best bid is used
    challengers: tuple[Challenger, ...]  # by score, best first
    weak_spots: tuple[WeakSpot, ...]  # where `best` is worse than the incumbent, the worst first
    series: int
    description: "RunDescription"

    @property
    def best(self) -> Challenger | None:
        """The best of the challengers that are better beyond chance, or else the best of all."""
        return _best(self.challengers)

    @property
    def outcome(self) -> Outcome:
        if self.best is None:
            return "no comparison"
        if self.days < significance.MIN_DAYS:
            return "too few days"
        if self.best.is_better:
            return "better"
        return "unclear" if self.best.improvement.value > 0 else "none better"

    @property
    def headline(self) -> str:
        return verdict_words.headline(self)

    @property
    def details(self) -> list[str]:
        return verdict_words.evidence(self) + verdict_words.money(self)

    @property
    def warnings(self) -> list[str]:
        """What puts the verdict in doubt."""
        return verdict_words.warnings(self)

    def __str__(self) -> str:
        return "\n".join([f"{self.headline}.", *self.warnings, *self.details])

    def __repr__(self) -> str:
        return f"Verdict({self.headline!r})"


def judge(sums: LossSums, description: "RunDescription", subset: str, horizon: int) -> Verdict | None:
    """The verdict from sums that are `comparable`. None without an incumbent, or with no such day."""
    incumbent = description.incumbent
    daily = select(sums.daily[sums.daily["horizon"] == horizon], subset)
    if incumbent is None or daily.empty:
        return None
    metric = usable_metric(daily, description.settings.rank_by, metrics.ranking_metric(sums.daily))
    losses = losses_by_date(daily, metric)
    scores = losses.mean().sort_values(kind="stable")
    # Models that see part of the day, or the answer, could never take the incumbent's place.
    models = [name for name in scores.index if name in description.day_ahead_models()]
    rivals = [name for name in models if name != incumbent] if incumbent in models else []
    money = _YearlyCosts(daily, incumbent, horizon)

    challengers = []
    if rivals:
        raw = significance.margin_tests(losses[[incumbent, *rivals]].to_numpy(), 0, horizon)
        for name, p_value in zip(rivals, significance.holm(raw[1:]), strict=True):
            own = losses[name].to_numpy()
            theirs = losses[incumbent].to_numpy()
            challenger = Challenger(
                model=name,
                score=float(scores[name]),
                improvement=improvement(own, theirs, horizon, len(rivals)),
                days_won=int((own < theirs).sum()),
                days_lost=int((own > theirs).sum()),
                p_value=float(p_value),
                saving=money.saving(name, "cost", len(rivals)),
                bid_saving=money.saving(name, "bid_cost", len(rivals)),
                knew_more=advantages(description, name, incumbent),
            )
            challengers.append(challenger)
    spots = []
    if best := _best(tuple(challengers)):
        slots = select(sums.slots[sums.slots["horizon"] == horizon], subset)
        spots = weak_spots(LossSums(daily, slots), best.model, incumbent, metric, description.data)
    return Verdict(
        incumbent=incumbent,
        metric=metric,
        subset=subset,
        horizon=horizon,
        days=len(losses),
        incumbent_score=float(scores.get(incumbent, np.nan)),
        incumbent_bid_saving=money.saving(incumbent, "bid_cost", 1) if rivals else None,
        challengers=tuple(challengers),
        weak_spots=tuple(spots),
        series=daily["series"].nunique(),
        description=description,
    )


def improvement(own: np.ndarray, incumbent: np.ndarray, horizon: int, comparisons: int) -> Estimate:
    """From two models' daily losses, how much lower the first mean is, in percent of the incumbent's."""
    gains = incumbent - own
    size = abs(incumbent.mean())
    if size == 0:  # nothing improves on a perfect forecast
        return Estimate(-np.inf if gains.mean() < 0 else 0.0, np.nan, np.nan)
    share = gains.mean() / size
    # The delta method: each day's pull on the ratio of two means.
    pulls = (gains - share * np.sign(incumbent.mean()) * incumbent) / size
    reach = _reach(pulls, horizon, comparisons)
    ends = np.array([share - reach, share + reach])
    if (incumbent > 0).all():
        # A ratio of sums lies among the days' own ratios, however wild one day is.
        by_day = gains / incumbent
        ends = ends.clip(by_day.min(), by_day.max())
    return Estimate(float(100 * share), float(100 * ends[0]), float(100 * ends[1]))


def _reach(values: np.ndarray, horizon: int, comparisons: int) -> float:
    """Half the width of the 95% interval of the mean of daily `values`."""
    if len(values) < significance.MIN_DAYS:
        return np.nan
    error = significance.standard_errors(values[:, None], horizon)[0]
    return significance.critical_value(len(values), horizon, comparisons) * error


def _best(challengers: tuple[Challenger, ...]) -> Challenger | None:
    better = [each for each in challengers if each.is_better]
    return next(iter(better or challengers), None)


class _YearlyCosts:
    """Each date's costs, times the days of a year."""

    def __init__(self, daily: pd.DataFrame, incumbent: str, horizon: int) -> None:
        self._incumbent = incumbent
        self._horizon = horizon
        self._costs = None
        if "priced" in daily and daily["priced"].any():
            priced = daily[daily["priced"] > 0]
            by_date = priced.groupby(["model", "day"], observed=True)[["cost", "bid_cost"]].sum()
            self._costs = DAYS_A_YEAR * by_date

    def saving(self, model: str, column: str, comparisons: int) -> Estimate | None:
        """What `model` saves against the incumbent's forecast, where its own cost is in `column`."""
        if self._costs is None:
            return None
        savings = (self._costs["cost"][self._incumbent] - self._costs[column][model]).to_numpy()
        reach = _reach(savings, self._horizon, comparisons)
        low, high = (savings.mean() + np.array([-reach, reach])).clip(savings.min(), savings.max())
        return Estimate(float(savings.mean()), float(low), float(high))
