"""Find the name that a forecast is filed under, in a folder or at a destination, and record it there."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from hybridload.connectors.expansion import ExpandedAddress
from hybridload.engine.result import RunResult
from hybridload.errors import InputError
from hybridload.monitoring.grid_names import Grid, GridRegister, read_register_file, register_name
from hybridload.storage import atomic, home, writing

Filed = tuple[str, list[str]]  # the name, and notes on it


def grid_of(result: RunResult) -> Grid:
    """The grid that `make_forecast` forecast."""
    digests = {series: inputs.day_digests for series, inputs in result.inspected.items()}
    return Grid.of(result.run.description.config, digests)


def file_in_folder(name: str, grid: Grid, folder: Path) -> Filed:
    path = folder / register_name(name)
    with _one_at_a_time(), writing(path):
        register = GridRegister(name, read_register_file(path), path)
        filed = register.enter(grid)
        with atomic(path) as scratch:
            scratch.write_bytes(register.content())
    return filed


def file_in_store(name: str, grid: Grid, register_file: ExpandedAddress) -> Filed:
    from hybridload.connectors import stores

    with _one_at_a_time():
        register = GridRegister(name, stores.read_if_there(register_file), register_file.shown)
        filed = register.enter(grid)
        stores.write(register_file, register.content())
    return filed


def file_in_table(name: str, grid: Grid, database: ExpandedAddress, table: str) -> Filed:
    """The register is kept beside the table or, where the database refuses that, in the home."""
    from hybridload.connectors.tables import REGISTERS, read_register, write_register

    with _one_at_a_time(), suppress(InputError):
        content = read_register(database, table, name)
        register = GridRegister(name, content, f"the row for '{name}' in the table {REGISTERS}")
        filed = register.enter(grid)
        write_register(database, table, name, register.content())
        return filed
    return file_in_home(name, grid, f"{database.shown} {table}")


def file_in_home(name: str, grid: Grid, destination: str) -> Filed:
    """For a destination that cannot hold a register."""
    digest = hashlib.sha256(destination.encode()).hexdigest()[:16]
    return file_in_folder(name, grid, home() / "destinations" / digest)


@contextmanager
def _one_at_a_time() -> Iterator[None]:
    """Two grids on one cron come at the same moment. A home that cannot be written stops no delivery."""
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(FileLock(home() / "grid-names.lock"))
        yield
