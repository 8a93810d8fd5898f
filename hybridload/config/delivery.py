"""Where forecasts are delivered."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from hybridload.config.addresses import Address, Source
from hybridload.config.section import Section

EVERY_MODEL = "all"


class Destination(Section):
    """A folder, a file, or a database's `table`. Without `models`, it gets one model's forecasts."""

    url: Source = Field(
        description="A folder, a file, a web address or a database's address.",
    )
    table: str | None = Field(
        default=None,
        min_length=1,
        description="The table that gets the rows, which a database needs.",
    )
    models: tuple[str, ...] = Field(
        default=(),
        description="The models to deliver, or `all`; by default the promoted model, or else the ensemble, "
        "or else the first of `models`.",
    )

    def __str__(self) -> str:
        return f"{self.url}, table {self.table}" if self.table else str(self.url)

    @model_validator(mode="before")
    @classmethod
    def _read_shorthand(cls, value: Any) -> Any:
        return {"url": value} if isinstance(value, str | Path | Address) else value

    @field_validator("models", mode="before")
    @classmethod
    def _split_on_commas(cls, value: Any) -> Any:
        return [word.strip() for word in value.split(",")] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _table_is_a_databases(self) -> Self:
        is_address = isinstance(self.url, Address)
        if self.table and not is_address:
            raise ValueError("`table` needs a database's address as `url`, such as sqlite:///desk.db")
        if not self.table and is_address and self.url.is_database:
            raise ValueError("a database needs a table: write {url: ..., table: ...}")
        return self
