"""Connections to databases, through SQLAlchemy."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa

from hybridload.connectors.expansion import ExpandedAddress
from hybridload.connectors.retries import CONNECT_SECONDS, Refused, Unavailable, missing_driver, with_retries

T = TypeVar("T")

_DEFAULT_DRIVERS = {"postgresql": "postgresql+psycopg", "postgres": "postgresql+psycopg"}
_PACKAGES = {"psycopg2": "psycopg2-binary", "MySQLdb": "mysqlclient", "mysql": "mysql-connector-python"}
# Drivers raise the same class for a server that is down as for these, which trying again will not mend.
_LASTING = re.compile(
    r"(?i)authentication|password|denied|login failed|pg_hba|does not exist|unknown (column|database)"
)


def on_database(place: ExpandedAddress, verb: str, action: Callable[[Any], T]) -> T:
    """Call `action` with a connection, again while a failure may pass. What it does not commit is undone."""

    def attempt() -> T:
        engine = _engine(place, must_exist=verb == "read")
        try:
            with engine.connect() as connection:
                return action(connection)
        except sa.exc.DBAPIError as error:
            cause = str(error.orig).strip().partition("\n")[0]
            kind = Unavailable if _may_pass(error, engine.dialect.name) else Refused
            raise kind(cause) from error
        finally:
            engine.dispose()

    return with_retries(attempt, verb, place)


def _may_pass(error: Any, dialect: str) -> bool:
    if dialect == "sqlite":
        return "locked" in str(error.orig)
    is_operational = isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError)
    return error.connection_invalidated or (is_operational and not _LASTING.search(str(error.orig)))


def _engine(place: ExpandedAddress, must_exist: bool) -> Any:
    try:
        url = sa.make_url(place.url)
    except (sa.exc.ArgumentError, ValueError):
        raise Refused("it is not a database's address, such as postgresql://user@host/database") from None
    url = url.set(drivername=_DEFAULT_DRIVERS.get(url.drivername, url.drivername))
    if "psycopg" in url.drivername or url.get_backend_name() == "mysql":
        url = url.set(query={"connect_timeout": str(CONNECT_SECONDS), **url.query})
    is_file = url.get_backend_name() == "sqlite" and "uri" not in url.query
    if must_exist and is_file and not Path(url.database or "").is_file():
        raise Refused("the file does not exist")  # SQLite would make an empty one
    try:
        return sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True)
    except sa.exc.NoSuchModuleError:
        raise Refused(
            f"SQLAlchemy knows no database '{url.drivername}'. Check its name, or install its dialect"
        ) from None
    except ImportError as error:
        if url.drivername == "postgresql+psycopg":
            raise missing_driver("psycopg[binary]", "postgres") from error
        module = error.name or url.get_driver_name()
        raise missing_driver(_PACKAGES.get(module, module)) from error
