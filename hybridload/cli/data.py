"""`hybridload data`: download, import or check load and weather files."""

import argparse
import dataclasses
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridload.cli.options import source
from hybridload.errors import InputError
from hybridload.storage import FRANCE

if TYPE_CHECKING:
    import pandas as pd

    from hybridload.files import ReadOptions
    from hybridload.files.fleet_data import FleetData


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")

    def action(name: str, summary: str) -> argparse.ArgumentParser:
        return actions.add_parser(name, help=summary, description=summary)

    download = action("download", "fetch RTE's load and Météo-France's weather for 1996-2009 (about 80 MB)")
    download.set_defaults(action=_download)
    download.add_argument("dataset", choices=["france"], help="the data to download")
    download.add_argument(
        "--out", type=Path, default=FRANCE, metavar="DIR", help=f"the folder to fill (default: {FRANCE})"
    )
    download.add_argument("--years", type=int, nargs=2, metavar=("FIRST", "LAST"), help="only these years")
    download.add_argument(
        "--mirror",
        metavar="URL",
        help="download from this server, which has the folders rte/ and synop/, in place of GitHub",
    )

    imports = action(
        "import", "merge load and weather files into one file in hybridload's own layout, for --data"
    )
    imports.set_defaults(action=_import, refuses_repeats=True)
    imports.add_argument(
        "files", type=source, nargs="+", metavar="FILE", help="files, folders or addresses of load"
    )
    imports.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="X.parquet",
        help="the file to write; it may also end in .csv",
    )
    for option, summary in (
        ("--weather", "observed weather"),
        ("--weather-forecast", "forecast weather"),
    ):
        imports.add_argument(
            option,
            type=source,
            nargs="+",
            action="extend",
            default=[],
            metavar="FILE",
            help=f"files of {summary}",
        )
    imports.add_argument("--name", help="the dataset's name in reports (default: from the files' names)")
    _add_read_options(imports)

    check = action("check", "summarise data, and list its gaps, zeros, spikes, stuck values and duplicates")
    check.set_defaults(action=_check, refuses_repeats=True)
    check.add_argument("path", type=source, metavar="PATH", help="a file, a folder of files or an address")
    check.add_argument("--all", action="store_true", help="list every finding, not just the longest")
    check.add_argument(
        "--page", type=Path, metavar="X.html", help="also write a page that plots what was read"
    )
    _add_read_options(check)


def _add_read_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "how to read the files (what you leave out is worked out from them, and printed)"
    ).add_argument
    add("--query", metavar="SQL", help="the query that gives the load, if it is in a database")
    add("--timezone", metavar="TZ", help="the grid's zone, such as Europe/Paris")
    add("--file-timezone", metavar="TZ", help="the zone of the load's times, if it is not the grid's")
    add("--weather-timezone", metavar="TZ", help="the zone that the weather's times are written in")
    add("--interval", choices=["start", "end"], help="which end of its interval a time marks")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 01/02/2024")
    add(
        "--time-column",
        dest="time_columns",
        action="append",
        metavar="NAME",
        help="the column of the time; give it twice if the date and the hour are in two columns",
    )
    add(
        "--load-column",
        action="append",
        metavar="NAME",
        help="the column of the load; repeat it to sum several",
    )
    add("--cumulative", choices=["yes", "no"], help="whether the load is a meter's running total of energy")
    add("--temperature-column", metavar="NAME", help="the column of the temperature")
    add("--cloud-column", metavar="NAME", help="the column of the cloud cover")
    add("--forecast-column", metavar="NAME", help="the column of the operator's day-ahead forecast")
    add("--series-column", metavar="NAME", help="the column that tells zones or series apart")
    add(
        "--series",
        "--zone",
        action="append",
        metavar="NAME",
        help="a zone or series to keep, or all; may be repeated",
    )
    add(
        "--station",
        dest="stations",
        action="append",
        metavar="NUMBER",
        help="a weather station to keep, by its number in Météo-France's SYNOP files; may be repeated",
    )
    add("--sheet", metavar="NAME", help="the workbook's sheet of load")
    add(
        "--unit",
        help="the load's unit: W to GW, or Wh to GWh per interval. A factor may lead: --unit=-10MW "
        "multiplies each value by -10",
    )
    add(
        "--temperature-unit",
        metavar="UNIT",
        help="the temperature's unit: C, F or K. Write 0.1C for tenths of a degree",
    )
    add("--weather-date-order", choices=["dmy", "mdy", "ymd"], help="as --date-order, for the weather files")
    add("--station-column", metavar="NAME", help="the column that tells weather stations apart")
    for option, metavar, summary in (
        ("--weather-time-column", "NAME", "as --time-column, for the weather files"),
        (
            "--weather-column",
            "INPUT=NAME",
            "the column of a kind of weather, such as wind_speed=FF; repeat a kind to average its columns",
        ),
        (
            "--weather-unit",
            "INPUT=UNIT",
            "the unit of a kind of weather, such as wind_speed=km/h or irradiance=J/cm2",
        ),
        ("--keep-column", "NAME", "another column to keep for the models, or all; may be repeated"),
    ):
        add(option, dest=option[2:].replace("-", "_") + "s", action="append", metavar=metavar, help=summary)
    add(
        "--separator",
        metavar="MARK",
        help="the mark between the cells of text files: a character, or the word tab or space",
    )
    add(
        "--decimal",
        type=lambda mark: {"point": ".", "comma": ","}.get(mark, mark),
        choices=[".", ","],
        metavar="{point,comma}",
        help="the decimal mark",
    )
    add("--encoding", metavar="NAME", help="the encoding of text files, such as cp1250")


def run(args: argparse.Namespace) -> int:
    args.action(args)
    return 0


def _download(args: argparse.Namespace) -> None:
    from rich.progress import MofNCompleteColumn, Progress

    from hybridload.files.download import download_france

    years = range(min(args.years), max(args.years) + 1) if args.years else ()
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), transient=True) as bar:
        task = bar.add_task("Downloading")
        fetched, kept = download_france(
            args.out, years, args.mirror, lambda done, total: bar.update(task, completed=done, total=total)
        )
    print(f"{args.out}: {fetched} files fetched, {kept} already there, all checksums right.")
    print("Load: RTE. Weather: Météo-France. Their terms of use apply.")


def _options(args: argparse.Namespace) -> "ReadOptions":
    from hybridload.files import ReadOptions

    given = {field.name: getattr(args, field.name) for field in dataclasses.fields(ReadOptions)}
    settings = {
        key: tuple(dict.fromkeys(value)) if isinstance(value, list) else value
        for key, value in given.items()
        if value
    }
    return ReadOptions(**settings)  # type: ignore[arg-type]


def _with_query(given: Any, query: str | None) -> Any:
    from hybridload.config.addresses import takes_query

    if query and not takes_query(given):
        raise InputError(f"--query needs a database's address, such as sqlite:///load.db, not {given}.")
    return given.replace(query=query) if query else given


def _import(args: argparse.Namespace) -> None:
    from hybridload.files import import_files, write_tidy
    from hybridload.report.data_summary import print_notes, summary

    out = args.out.resolve()
    if out.suffix.lower() not in (".parquet", ".pq", ".csv") or out.is_dir():
        raise InputError(f"--out {args.out} must name a .parquet or .csv file.")
    for path in (*args.files, *args.weather, *args.weather_forecast):
        if isinstance(path, Path) and out.exists() and out.is_relative_to(path.resolve()):
            fault = "would be read as input from" if path.is_dir() else "would overwrite the input"
            raise InputError(f"--out {args.out} {fault} {path}. Write it elsewhere.")
    files = [_with_query(file, args.query) for file in args.files]
    frame = import_files(files, args.weather, _options(args), args.weather_forecast)
    frame.attrs["name"] = args.name or frame.attrs["name"]
    write_tidy(frame, args.out)
    print_notes(frame.attrs)
    for label, series in _split_series(frame):
        print(summary(series, label))
    print(f"Wrote {args.out}")


def _check(args: argparse.Namespace) -> None:
    from hybridload.connectors.downloads import fetch
    from hybridload.data.cleaning import find_faults
    from hybridload.data.curves import to_curves
    from hybridload.files import ReadOptions, import_files
    from hybridload.files.fleet_data import fleet_from_path
    from hybridload.monitoring.inputs import check_table
    from hybridload.report.data_check import MOST_SERIES, write_check_page
    from hybridload.report.data_summary import print_findings, print_notes, summary

    if args.page and (args.page.suffix.lower() not in (".html", ".htm") or args.page.is_dir()):
        raise InputError(f"--page {args.page} must name a .html file.")
    options = _options(args)
    data = fetch(_with_query(args.path, args.query))
    wanted = () if options.all_series else options.series
    as_stored = dataclasses.replace(options, timezone=None, series=()) == ReadOptions()
    fleet = fleet_from_path(data, options.timezone, wanted or None) if as_stored else None
    each_series: Iterable[tuple[str, pd.DataFrame]]
    if fleet and set(wanted) <= fleet.readers.keys():
        names = wanted or [*fleet.readers, *fleet.left_out]
        attrs = dict(fleet.attrs)
        each_series = _read_each_series(fleet, names, attrs)
        count = len(names)
    else:
        frame = import_files([data], options=options)
        attrs = frame.attrs
        each_series = _split_series(frame)
        count = len(each_series)
    print_notes(attrs)
    drawn: list[tuple[str, pd.DataFrame, pd.DataFrame]] = []
    for label, series in each_series:
        print(summary(series, label))
        findings = series[:0]
        if "load" in series:
            curves = to_curves(series)
            findings = find_faults(curves, series.attrs.get("country"))
            flags = check_table(curves, series, count)
            for flag in flags:
                print(f"  Suspect input: {flag.message}")
                attrs["warnings"] = [*attrs.get("warnings", ()), f"{label}: {flag.message}"]
            if len(findings) or not flags:
                print_findings(findings, args.all)
        if len(drawn) < MOST_SERIES:
            drawn.append((label, series, findings))
    if not drawn:
        raise InputError(f"{args.path} has no series that can be read.")
    if args.page:
        print(f"Wrote {write_check_page(args.page, attrs, drawn, count)}")


def _read_each_series(
    fleet: "FleetData", names: Iterable[str], attrs: dict[Hashable, Any]
) -> Iterator[tuple[str, "pd.DataFrame"]]:
    """Yield a fleet's series one at a time. Each new note is printed, and added to `attrs`."""
    from hybridload.report.data_summary import print_notes

    for name in names:
        label = f"{fleet.name}, series {name}"
        try:
            rows = fleet.take(name).frame().drop(columns="series")
            own = rows.attrs
        except InputError as error:
            rows = None
            own = {"warnings": [str(error)]}
        new: dict[Hashable, Any] = {}
        for key in ("notes", "warnings"):
            new[key] = [text for text in own.get(key, ()) if text not in attrs.get(key, ())]
            attrs[key] = [*attrs.get(key, ()), *new[key]]
        print_notes(new)
        if rows is not None:
            yield label, rows


def _split_series(frame: "pd.DataFrame") -> list[tuple[str, "pd.DataFrame"]]:
    name = frame.attrs["name"]
    if "series" not in frame:
        return [(name, frame)]
    return [
        (f"{name}, series {label}", rows.drop(columns="series")) for label, rows in frame.groupby("series")
    ]
