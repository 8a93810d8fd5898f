"""What a forecast's errors cost."""

import math
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from hybridload.config.section import Section
from hybridload.inputs import weather_of

_NOT_PRICES = ("time", "load", "series", "issued_at", "holiday", "holiday_name", "operator_forecast")
WITHOUT_PRICES = {"prices": None, "rank_by": None}  # overrides; the cost cannot rank without prices
OUTERMOST_LEVEL = 0.01  # a window of past errors says little of rarer ones


def bid_level(under: float, over: float) -> float:
    """The quantile of the load that costs least at these prices. NaN if errors cost nothing on average."""
    if under + over <= 0:
        return math.nan
    return round(min(max(under / (under + over), OUTERMOST_LEVEL), 1 - OUTERMOST_LEVEL), 3)


class Prices(Section):
    """The price of a MWh forecast too low, and of one too high: a number, or a column of the data."""

    under: float | str = Field(
        description="The price of a MWh forecast too low: a number from zero up, or the name of a column of "
        "the data.",
    )
    over: float | str = Field(
        description="The price of a MWh forecast too high: a number from zero up, or the name of a column of "
        "the data.",
    )
    currency: str = Field(default="", description="A label for amounts of money, such as `EUR`.")

    @property
    def columns(self) -> list[str]:
        return [price for price in (self.under, self.over) if isinstance(price, str)]

    @property
    def bid_level(self) -> float | None:
        """None where a column gives a price, so that the level changes from day to day."""
        if isinstance(self.under, str) or isinstance(self.over, str):
            return None
        return bid_level(self.under, self.over)

    @field_validator("under", "over", mode="before")
    @classmethod
    def _number_or_column(cls, price: Any) -> float | str:
        try:
            number = float(price)
        except TypeError:
            raise ValueError("give a price per MWh, or the name of a column") from None
        except ValueError:
            column = price.strip().lower()
            if column in _NOT_PRICES or weather_of(column):
                raise ValueError(
                    f"'{column}' is a column with a fixed meaning in hybridload, and cannot hold prices"
                ) from None
            return column
        if not 0 <= number < math.inf:
            raise ValueError(f"a fixed price must be zero or more, not {price}")
        return number

    @model_validator(mode="after")
    def _errors_cost_something(self) -> Self:
        if self.under == self.over == 0:
            raise ValueError("under and over are both zero, so no error costs anything")
        return self
