"""Deliver forecasts to a database's table, in one transaction."""

import uuid
from typing import Any

import pandas as pd
import sqlalchemy as sa

from hybridload.connectors.databases import on_database
from hybridload.connectors.expansion import ExpandedAddress
from hybridload.connectors.retries import Refused

KEY = ("experiment", "series", "model", "origin", "time")
REPLACED_BY = ("experiment", "series", "origin")  # rows that agree on these are those of an earlier try
NEEDED = ("experiment", "origin", "time", "forecast")
LONGEST_NAME = 200  # characters; MySQL limits the size of a primary key
CHUNK_ROWS = 10_000
REGISTERS = "hybridload_grids"  # beside the tables that take forecasts: which grids have used each name


def replace_rows(place: ExpandedAddress, name: str, rows: pd.DataFrame) -> tuple[int, list[str]]:
    """Put `rows` in place of an earlier try's, and make the table if there is none.

    Returns how many rows were replaced, and the columns that were left out because the table lacks them.
    """

    def replace(connection: Any) -> tuple[int, list[str]]:
        table = _existing(connection, name)
        if table is None:
            table = _create(connection, name, rows)
        _check_columns(table, [*NEEDED, *(key for key in ("series", "model") if _is_told_apart(rows, key))])
        kept = _fitted(rows, table)
        keys = [key for key in REPLACED_BY if key in kept]
        earlier = table.delete().where(
            *(table.c[key] == sa.bindparam(key) for key in keys), _same_kind(table, kept, rows)
        )
        replaced = 0
        for key_values in _records(kept[keys].drop_duplicates()):
            replaced += connection.execute(earlier, key_values).rowcount
        for start in range(0, len(kept), CHUNK_ROWS):
            connection.execute(table.insert(), _records(kept[start : start + CHUNK_ROWS]))
        connection.commit()
        return replaced, [column for column in rows if column not in kept and (rows[column] != "").any()]

    return on_database(place, "deliver to", replace)


def check_table(place: ExpandedAddress, name: str) -> None:
    """Fail unless rows could be replaced in the table, or the table be made. Nothing is left changed."""

    def check(connection: Any) -> None:
        table = _existing(connection, name)
        if table is None:
            trial = _table(f"{name}_{uuid.uuid4().hex[:6]}", sa.Column("trial", sa.Integer))
            trial.create(connection)
            trial.drop(connection)
            return
        _check_columns(table, list(NEEDED))
        connection.execute(table.delete().where(sa.false()))
        no_rows = sa.select(table.c.experiment).where(sa.false())
        connection.execute(table.insert().from_select(["experiment"], no_rows))

    on_database(place, "deliver to", check)


def read_register(place: ExpandedAddress, table: str, experiment: str) -> bytes | None:
    """What `write_register` last stored for this table and experiment, if anything."""

    def read(connection: Any) -> bytes | None:
        registers = _registers_beside(table)
        if _existing(connection, registers.fullname) is None:
            return None
        query = sa.select(registers.c.grids).filter_by(destination=table, experiment=experiment)
        text = connection.scalar(query)
        return text.encode() if text else None

    return on_database(place, "deliver to", read)


def write_register(place: ExpandedAddress, table: str, experiment: str, content: bytes) -> None:
    def write(connection: Any) -> None:
        registers = _registers_beside(table)
        registers.create(connection, checkfirst=True)
        key = {"destination": table, "experiment": experiment}
        connection.execute(registers.delete().filter_by(**key))
        connection.execute(registers.insert(), key | {"grids": content.decode()})
        connection.commit()

    on_database(place, "deliver to", write)


def _registers_beside(table: str) -> Any:
    schema = table.rpartition(".")[0]
    keys = [
        sa.Column(key, sa.String(LONGEST_NAME), primary_key=True) for key in ("destination", "experiment")
    ]
    return _table(f"{schema}.{REGISTERS}", *keys, sa.Column("grids", sa.Text))


def _same_kind(table: Any, kept: pd.DataFrame, rows: pd.DataFrame) -> Any:
    """An update at the issue time shares its origin with tomorrow's forecast, but must not replace it."""
    if (rows["horizon"] == 0).any():
        return table.c.time <= kept["time"].max().to_pydatetime()
    return table.c.time >= kept["time"].min().to_pydatetime()


def _table(name: str, *columns: Any, **options: Any) -> Any:
    schema, _, own_name = name.rpartition(".")
    return sa.Table(own_name, sa.MetaData(), *columns, schema=schema or None, **options)


def _existing(connection: Any, name: str) -> Any:
    try:
        return _table(name, autoload_with=connection)
    except sa.exc.NoSuchTableError:
        return None


def _create(connection: Any, name: str, rows: pd.DataFrame) -> Any:
    columns = [sa.Column(label, _type_of(rows[label]), primary_key=label in KEY) for label in rows]
    try:
        _table(name, *columns).create(connection)
    except sa.exc.DBAPIError:
        connection.rollback()
        if _existing(connection, name) is None:  # else another experiment has just made it
            raise
    return _existing(connection, name)


def _type_of(column: pd.Series) -> Any:
    if column.name == "day":
        return sa.Date
    if column.dtype.kind == "M":
        return sa.DateTime(timezone=column.dt.tz is not None)
    return {"f": sa.Double, "i": sa.Integer, "b": sa.Boolean}.get(column.dtype.kind, sa.String(LONGEST_NAME))


def _is_told_apart(rows: pd.DataFrame, key: str) -> bool:
    """Whether a table without this column would mix up rows."""
    return rows[key].nunique() > 1


def _check_columns(table: Any, needed: list[str]) -> None:
    if lacking := [column for column in needed if column not in table.c]:
        raise Refused(
            f"the table {table.name} has no column {', '.join(lacking)}. Add it, or name another table"
        )


def _fitted(rows: pd.DataFrame, table: Any) -> pd.DataFrame:
    """The columns that the table has. Times with a zone are in UTC, also where its column knows no zone."""
    kept = rows[[column for column in rows if column in table.c]].copy()
    for name in kept.columns.intersection(["time", "origin", "issued_at"]):
        times = kept[name]
        has_zone = getattr(table.c[name].type, "timezone", False)
        if times.dt.tz:
            kept[name] = times.dt.tz_convert("UTC" if has_zone else None)
        elif has_zone:
            raise Refused(f"its column {name} needs a time zone, and the load has none. Set `timezone`")
    return kept.assign(day=kept["day"].dt.date) if "day" in kept else kept


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    times = {
        name: pd.DatetimeIndex(rows[name]).to_pydatetime() for name in rows if rows[name].dtype.kind == "M"
    }
    plain = rows.astype(object).where(rows.notna(), None)
    columns = [times[name] if name in times else plain[name].to_numpy() for name in rows]
    return [dict(zip(rows.columns, values, strict=True)) for values in zip(*columns, strict=True)]
