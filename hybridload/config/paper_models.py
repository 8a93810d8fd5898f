"""Settings of the paper's models."""

from typing import Annotated, Literal

from pydantic import Field

from hybridload.config.section import Section

Order = tuple[Annotated[int, Field(ge=0, le=5)], Literal[0, 1], Annotated[int, Field(ge=0, le=5)]]


class TrendSettings(Section):
    """The weekly GAM: the paper's first, `additive`, or its second, `seasonal`."""

    form: Literal["additive", "seasonal"] = "seasonal"
    splines: int = Field(default=8, ge=4, le=20)
    tensor_splines: int = Field(default=5, ge=4, le=10)


class RegressionSettings(Section):
    """Curve linear regression. `dimension` is a rule or a fixed number."""

    dimension: Literal["ratio", "IC1", "IC2"] | Annotated[int, Field(ge=0)] = "IC2"
    vote_grid: Literal["even", "geometric"] = "geometric"
    min_dimension: int = Field(default=0, ge=0)
    max_dimension: int = Field(default=10, ge=1)
    eigenvalues: int = Field(default=21, ge=2)
    regressor_scores: int = Field(default=10, ge=1)
    basis: Literal["svd", "karhunen-loeve", "whitened"] = "svd"
    selection: Literal["all", "AIC"] = "all"
    standardise: bool = True


class HybridSettings(RegressionSettings):
    """H1-H4, oracle and base. A class with fewer than `min_pairs` pairs is pooled with its neighbours."""

    min_dimension: int = Field(default=4, ge=0)
    min_pairs: int = Field(default=40, ge=4)


class SarimaSettings(Section):
    """(p, d, q) at lags of one slot, one day and one week."""

    order: Order = (1, 0, 0)
    daily_order: Order = (1, 0, 1)
    weekly_order: Order = (0, 1, 1)


class OperatorSettings(Section):
    bias_days: int = Field(default=28, ge=1)
