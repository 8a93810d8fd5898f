"""Long tables, in which a column says what quantity each row's value is."""

from dataclasses import replace

from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting.column_names import matching
from hybridload.files.interpreting.publishers import Publisher
from hybridload.files.text_type import TEXT

_MOST = 60


def column_per_quantity(table: RawTable, publisher: Publisher) -> RawTable:
    """Give each quantity its column, so that none is taken for a series or a station."""
    cells = table.cells
    names = list(table.cells)
    kinds = matching(names, publisher.quantity or "(parameter|variable|element|quantity)( name)?")
    values = matching(names, "value")
    if len(kinds) != 1 or len(values) != 1 or table.kind(kinds[0]) != "text":
        return table
    kind = cells[kinds[0]].astype(TEXT)
    found = [name for name in kind.dropna().unique() if name and name not in names]
    if not (1 if publisher.quantity else 2) <= len(found) <= _MOST:
        return table
    units = matching(names, "units?")[:1]
    wide = {}
    for name in found:
        unit = cells.loc[kind == name, units].to_numpy().ravel()[:1]
        wide[name + "".join(f" ({text})" for text in unit if text)] = cells[values[0]].where(kind == name)
    text = {name: column.fillna("") for name, column in wide.items() if column.dtype == TEXT}
    return replace(table, cells=cells.drop(columns=[*kinds, *values, *units]).assign(**(wide | text)))
