"""Settings of the paper's models."""

from typing import Annotated, Literal

from pydantic import Field

from hybridload.config.section import Section

Order = tuple[Annotated[int, Field(ge=0, le=5)], Literal[0, 1], Annotated[int, Field(ge=0, le=5)]]


class TrendSettings(Section):
    """The weekly GAM: the paper's first, `additive`, or its second, `seasonal`."""

    form: Literal["additive", "seasonal"] = Field(
        default="seasonal",
        description="`seasonal`, the paper's second trend, lets the weather's effect change with the season; "
        "`additive` is its first.",
    )
    splines: int = Field(
        default=8,
        ge=4,
        le=20,
        description="How many splines make a term of one variable; more can follow finer detail.",
    )
    tensor_splines: int = Field(
        default=5,
        ge=4,
        le=10,
        description="How many splines each variable has in a term of two variables.",
    )


class RegressionSettings(Section):
    """Curve linear regression. `dimension` is a rule or a fixed number."""

    dimension: Literal["ratio", "IC1", "IC2"] | Annotated[int, Field(ge=0)] = Field(
        default="IC2",
        description="How many components of a day's curve are forecast: a number, or one of the paper's "
        "three rules for choosing it.",
    )
    vote_grid: Literal["even", "geometric"] = Field(
        default="geometric",
        description="How the penalties that `IC1` and `IC2` try are spaced; the dimension that most of them "
        "choose is used.",
    )
    min_dimension: int = Field(default=0, ge=0, description="The least dimension that a rule may choose.")
    max_dimension: int = Field(
        default=10,
        ge=1,
        description="The greatest dimension that a rule may choose.",
    )
    eigenvalues: int = Field(
        default=21,
        ge=2,
        description="How many eigenvalues the rules look at, which is the paper's d.",
    )
    regressor_scores: int = Field(
        default=10,
        ge=1,
        description="How many components of the day before go into each regression.",
    )
    basis: Literal["svd", "karhunen-loeve", "whitened"] = Field(
        default="svd",
        description="How curves are split into components: `svd` is the paper's method, `karhunen-loeve` its "
        "remark (b), and `whitened` its remark (c).",
    )
    selection: Literal["all", "AIC"] = Field(
        default="all",
        description="`all` keeps every component in each regression, and `AIC` drops the useless ones one by "
        "one, as in the paper's remark (a).",
    )
    standardise: bool = Field(
        default=True,
        description="Whether each point of the day before's curve is scaled to the same spread.",
    )


class HybridSettings(RegressionSettings):
    """H1-H4, oracle and base. A class with fewer than `min_pairs` pairs is pooled with its neighbours."""

    min_dimension: int = Field(default=4, ge=0, description="The least dimension that a rule may choose.")
    min_pairs: int = Field(
        default=40,
        ge=4,
        description="A kind of day with fewer past pairs of days than this is pooled with similar kinds; the "
        "preset `paper` has 16.",
    )


class SarimaSettings(Section):
    """(p, d, q) at lags of one slot, one day and one week."""

    order: Order = Field(
        default=(1, 0, 0),
        description="The orders `[p, d, q]` from one interval to the next; p and q go up to 5, and d is 0 or "
        "1.",
    )
    daily_order: Order = Field(
        default=(1, 0, 1),
        description="The orders `[p, d, q]` from one day to the next, with the same limits.",
    )
    weekly_order: Order = Field(
        default=(0, 1, 1),
        description="The orders `[p, d, q]` from one week to the next, with the same limits.",
    )


class OperatorSettings(Section):
    bias_days: int = Field(
        default=28,
        ge=1,
        description="How many of the latest days' errors give the bias, for each time of day.",
    )
