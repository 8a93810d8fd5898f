"""Settings of the models beyond the paper."""

from typing import Annotated

from pydantic import Field, field_validator

from hybridload.config.section import Section


class AdaptiveSettings(Section):
    """A day's weight in the fit halves every `half_life_days`."""

    half_life_days: int = Field(
        default=730,
        ge=14,
        le=36600,
        description="The days over which a past day's weight halves, also in the regression inside `GBM`; "
        "three half-lives of history are used.",
    )


class GpSettings(Section):
    """Time grows with the cube of `history_days`, and memory with its square."""

    history_days: int = Field(
        default=2922,
        ge=56,
        le=7305,
        description="How many past days it learns from, though at most 1461 where the load is a day or more "
        "old at the first day's start; its time grows with the cube of this.",
    )


class GbmSettings(Section):
    """Boosted trees, grown afresh every `refit_days` on the last `history_days`."""

    trees: int = Field(default=120, ge=1, le=10000, description="How many trees are grown.")
    leaves: int = Field(
        default=31,
        ge=2,
        le=1024,
        description="How many leaves a tree has, rounded to a power of two.",
    )
    learning_rate: float = Field(
        default=0.09,
        gt=0,
        le=1,
        description="The share of each tree's correction that is applied.",
    )
    refit_days: int = Field(
        default=112,
        ge=1,
        le=3660,
        description="How many days pass before the trees are grown afresh.",
    )
    history_days: int = Field(default=2200, ge=56, description="How many past days the trees learn from.")


class PooledSettings(Section):
    """One fit across slots, made afresh every `refit_days`. A day's weight halves every `half_life_days`."""

    trees: int = Field(default=100, ge=2, le=10000, description="How many trees are grown.")
    refit_days: int = Field(
        default=7,
        ge=1,
        le=3660,
        description="How many days pass before it is fitted afresh.",
    )
    half_life_days: int = Field(
        default=90,
        ge=7,
        le=36600,
        description="The days over which a past day's weight halves.",
    )


class EnsembleSettings(Section):
    """Asking for the ensemble runs its `members` too. Their errors of the last `window_days` weigh them."""

    members: tuple[str, ...] = Field(
        default=("adaptive", "GP", "pooled", "H5", "SARIMA", "EST", "naive"),
        min_length=1,
        description="The models that it combines, which run whenever it does.",
    )
    window_days: int = Field(
        default=84,
        ge=7,
        le=730,
        description="How many of the latest days' errors set the members' weights.",
    )

    @field_validator("members", mode="before")
    @classmethod
    def _split_on_commas(cls, value: object) -> object:
        return (
            [word.strip() for word in value.split(",") if word.strip()] if isinstance(value, str) else value
        )


class QuantileSettings(Section):
    """With no `levels`, no quantiles are made and no days are forecast to warm them up."""

    levels: tuple[Annotated[float, Field(ge=0.001, le=0.999)], ...] = Field(
        default=(),
        description="The quantiles to make, each from 0.001 to 0.999, such as `[0.05, 0.95]`; those beyond "
        "about 0.005 and 0.995 need a longer `window_days`.",
    )
    window_days: int = Field(
        default=84,
        ge=14,
        le=730,
        description="How many of the latest days' errors the quantiles are made from.",
    )

    @field_validator("levels")
    @classmethod
    def _in_order(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted({round(level, 8) for level in levels}))
