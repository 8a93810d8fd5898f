"""The cases of the accuracy tables: their data, their test days, and what is known at their origins."""

from dataclasses import dataclass, field
from typing import Any

AT_TEN = {"issue_time": "10:00"}
HOURLY = {"step_minutes": 60}
REAL_WEATHER = {"weather": "forecast"}
NO_QUANTILES: dict[str, Any] = {"quantiles": {"levels": []}}
FEV_LEVELS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
FEV = {"horizon": 7, "quantiles": {"levels": FEV_LEVELS}}


@dataclass(frozen=True)
class Case:
    name: str
    grid: str
    start: str
    end: str
    metric: str = "MAPE"
    settings: dict[str, Any] = field(default_factory=dict)
    series: str = ""
    operator: str = ""  # whose forecast the data holds
    published: dict[str, dict[str, float]] = field(default_factory=dict)  # others' scores, by metric and name
    history_from: str = ""  # where a protocol leaves earlier data out
    windows_from: tuple[str, ...] = ()  # the first origin of each run of 24-hour windows
    openstef_refit_days: int = 0  # none: OpenSTEF is not run


PAPER = Case("paper", "France to 2009", "2009-01-01", "2009-12-31", operator="RTE")

# Nothing may be chosen on these cases' test days.
CONTEST = Case(
    "city contest",
    "city",
    "2021-01-18",
    "2021-02-16",
    "MAE",
    {"issue_time": "08:00", **REAL_WEATHER},
    published={"MAE": {"WeaKL": 9.92}},
)
NEW_YORK = tuple(
    Case(
        f"New York City {year}",
        "New York City",
        f"{year}-01-01",
        f"{year}-12-31",
        settings={"issue_time": "07:00", **REAL_WEATHER},
        operator="NYISO",
    )
    for year in (2018, 2017)
)
FEV_BENCH = (
    Case(
        "proenfo_gfc14",
        "GEFCom2014-E",
        "2014-08-14",
        "2014-12-31",
        "MASE",
        FEV,
        published={
            "MASE": {"TiRex-2": 0.469, "Chronos-2": 0.539},
            "SQL": {"TiRex-2": 0.368, "Chronos-2": 0.430},
        },
        history_from="2013-01-01",
    ),
    Case(
        "ercot_1H",
        "ERCOT's zones",
        "2021-04-14",
        "2021-08-31",
        "MASE",
        FEV,
        published={"MASE": {"Chronos-2": 1.358}, "SQL": {"Chronos-2": 1.029}},
    ),
)
ERCOT_WINDOWS = Case(
    "ERCOT, 24 hours",
    "ERCOT",
    "2020-03-14",
    "2023-07-10",
    "MAE",
    NO_QUANTILES,
    published={"MAE": {"Chronos-2": 1287}},
    windows_from=("2020-03-14 18:00", "2022-11-30 17:00", "2023-06-30 18:00"),
)
SPAIN = Case("Spain", "Spain", "2018-01-01", "2018-12-31", settings=AT_TEN, operator="REE")
UNTUNED = (CONTEST, *NEW_YORK, *FEV_BENCH, ERCOT_WINDOWS, SPAIN)

FRANCE = (
    Case("France 2009", "France to 2009", "2009-01-01", "2009-12-31", operator="RTE"),
    Case("France 2009, 10:00", "France to 2009", "2009-01-01", "2009-12-31", "MAPE", AT_TEN, operator="RTE"),
    Case("France 2019, 10:00", "France", "2019-01-01", "2019-12-31", "MAPE", AT_TEN, operator="RTE"),
    Case("France, lockdown", "France", "2020-03-16", "2020-06-07", "MAPE", AT_TEN, operator="RTE"),
)
BESIDE_OPENSTEF = (
    Case("city", "city", "2020-03-15", "2021-01-17", "MAE", CONTEST.settings, openstef_refit_days=28),
    Case("Devon", "Devon", "2019-01-01", "2019-12-31", "MAE", openstef_refit_days=91),
    *(
        Case(name, "Dutch 2020", "2020-12-15", "2021-01-25", "MAE", series=name, openstef_refit_days=28)
        for name in ("P287", "P307")
    ),
    *(
        Case(name, "Dutch 2021", "2021-10-01", "2021-10-30", "MAE", series=name, openstef_refit_days=28)
        for name in ("HAL", "HFDP", "LLS", "OWD")
    ),
)
EVERY_MODEL = (
    *FRANCE,
    Case("England and Wales", "England and Wales", "2015-01-01", "2015-12-31"),
    Case("Victoria", "Victoria", "2014-01-01", "2014-12-31"),
    Case("GEFCom2014-E", "GEFCom2014-E", "2014-01-01", "2014-12-31"),
    Case("BigDEAL", "BigDEAL", "2018-01-01", "2018-10-31", settings=AT_TEN | REAL_WEATHER),
    *BESIDE_OPENSTEF,
)
FLEETS = (
    Case("Ausgrid", "Ausgrid", "2022-01-01", "2022-04-30", "MAE", AT_TEN | HOURLY | NO_QUANTILES),
    Case("Cambridge", "Cambridge", "2019-09-01", "2019-12-31", "MAE", AT_TEN | NO_QUANTILES),
)
HOLIDAYS = (
    Case("Turkey", "Turkey", "2018-01-01", "2018-12-06", settings=AT_TEN),
    Case("China", "China", "2014-01-01", "2014-12-31", settings=HOURLY),
)
CASES = (PAPER, *UNTUNED, *EVERY_MODEL, *FLEETS, *HOLIDAYS)
