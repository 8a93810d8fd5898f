"""`hybridload data`: download, import or check load and weather files."""

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

from hybridload.errors import InputError
from hybridload.inputs import weather_of
from hybridload.storage import FRANCE

if TYPE_CHECKING:
    import pandas as pd

_LISTED_FINDINGS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")

    def action(name: str, summary: str) -> argparse.ArgumentParser:
        return actions.add_parser(name, help=summary, description=summary)

    download = action("download", "fetch RTE's load and Météo-France's weather for 1996-2009 (about 80 MB)")
    download.set_defaults(action=_download)
    download.add_argument("dataset", choices=["france"])
    download.add_argument("--out", type=Path, default=FRANCE, metavar="DIR", help=f"default: {FRANCE}")
    download.add_argument("--years", type=int, nargs=2, metavar=("FIRST", "LAST"), help="only these years")
    download.add_argument("--mirror", metavar="URL", help="a server with rte/ and synop/, in place of GitHub")

    imports = action("import", "merge load and weather files into one tidy file")
    imports.set_defaults(action=_import)
    imports.add_argument("files", type=Path, nargs="+", metavar="FILE", help="files or folders of load")
    imports.add_argument(
        "--out", type=Path, required=True, metavar="X.parquet", help="the tidy file (or X.csv)"
    )
    for option, summary in (
        ("--weather", "observed weather"),
        ("--weather-forecast", "forecast weather"),
    ):
        imports.add_argument(
            option,
            type=Path,
            nargs="+",
            action="extend",
            default=[],
            metavar="FILE",
            help=f"files of {summary}",
        )
    imports.add_argument("--name", help="the dataset's name in reports (default: from the files' names)")
    _add_read_options(imports)

    check = action("check", "summarise data, and list its gaps, zeros, spikes, stuck values and duplicates")
    check.set_defaults(action=_check)
    check.add_argument("path", type=Path, metavar="PATH", help="a tidy file, a publisher's file or a folder")
    check.add_argument("--all", action="store_true", help=f"list every finding, not just {_LISTED_FINDINGS}")
    check.add_argument(
        "--page", type=Path, metavar="X.html", help="also write a page that plots what was read"
    )
    _add_read_options(check)


def _add_read_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "what the files do not say (inferred, and printed, when left out)"
    ).add_argument
    add("--timezone", metavar="TZ", help="the grid's zone, such as Europe/Paris")
    add("--file-timezone", metavar="TZ", help="the zone that the load's times are written in, if another")
    add("--weather-timezone", metavar="TZ", help="the zone that the weather's times are written in")
    add("--interval", choices=["start", "end"], help="which end of its interval a time marks")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 01/02/2024")
    add(
        "--time-column",
        dest="time_columns",
        action="append",
        metavar="NAME",
        help="twice for a date and an hour",
    )
    for role in ("load", "temperature", "cloud"):
        add(f"--{role}-column", metavar="NAME", help=f"the column of the {role}")
    add("--forecast-column", metavar="NAME", help="the column of the operator's day-ahead forecast")
    add("--series-column", metavar="NAME", help="the column that tells zones or series apart")
    add(
        "--series",
        "--zone",
        action="append",
        metavar="NAME",
        help="a zone or series to keep (repeatable), or all",
    )
    add("--station", dest="stations", action="append", metavar="NUMBER", help="a SYNOP station (repeatable)")
    add("--sheet", metavar="NAME", help="the workbook's sheet of load")
    add("--unit", help="of the load: W to GW, or Wh to GWh per interval; a multiple may lead, as in 10MW")
    add("--temperature-unit", metavar="UNIT", help="C, F or K; a multiple may lead, as in 0.1C")
    add("--weather-date-order", choices=["dmy", "mdy", "ymd"], help="as --date-order, for the weather files")
    add("--station-column", metavar="NAME", help="the column that tells weather stations apart")
    for option, metavar, summary in (
        ("--weather-time-column", "NAME", "as --time-column, for the weather files"),
        ("--weather-column", "INPUT=NAME", "such as wind_speed=FF; repeat an input to average stations"),
        ("--weather-unit", "INPUT=UNIT", "such as wind_speed=km/h or irradiance=J/cm2"),
        ("--keep-column", "NAME", "another column to keep as an input (repeatable), or all"),
    ):
        add(option, dest=option[2:].replace("-", "_") + "s", action="append", metavar=metavar, help=summary)
    add("--separator", metavar="MARK", help="between the cells of text files: a character, tab or space")
    add(
        "--decimal",
        type=lambda mark: {"point": ".", "comma": ","}.get(mark, mark),
        choices=[".", ","],
        metavar="{point,comma}",
        help="the decimal mark",
    )
    add("--encoding", metavar="NAME", help="of text files, such as cp1250")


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


def _read(args: argparse.Namespace, paths: list[Path]) -> "pd.DataFrame":
    from hybridload.files import ReadOptions, attach_weather, import_files

    given = {field.name: getattr(args, field.name) for field in dataclasses.fields(ReadOptions)}
    settings = {
        key: tuple(value) if isinstance(value, list) else value for key, value in given.items() if value
    }
    options = ReadOptions(**settings)  # type: ignore[arg-type]
    frame = import_files(paths, getattr(args, "weather", []), options)
    if getattr(args, "weather_forecast", []) and "load" in frame:
        frame = attach_weather(frame, args.weather_forecast, options, as_forecast=True, keep_existing=False)
    return frame


def _import(args: argparse.Namespace) -> None:
    from hybridload.files import write_tidy

    out = args.out.resolve()
    if out.suffix.lower() not in (".parquet", ".pq", ".csv") or out.is_dir():
        raise InputError(f"--out {args.out} must name a .parquet or .csv file.")
    for path in (*args.files, *args.weather, *args.weather_forecast):
        if out.exists() and out.is_relative_to(path.resolve()):
            fault = "would be read as input from" if path.is_dir() else "would overwrite the input"
            raise InputError(f"--out {args.out} {fault} {path}. Write it elsewhere.")
    frame = _read(args, args.files)
    frame.attrs["name"] = args.name or frame.attrs["name"]
    write_tidy(frame, args.out)
    _print_notes(frame)
    for label, series in _each_series(frame):
        print(_summary(series, label))
    print(f"Wrote {args.out}")


def _check(args: argparse.Namespace) -> None:
    from hybridload.data.cleaning import list_repairs
    from hybridload.data.curves import to_curves
    from hybridload.monitoring.inputs import check_table

    if args.page and (args.page.suffix.lower() not in (".html", ".htm") or args.page.is_dir()):
        raise InputError(f"--page {args.page} must name a .html file.")
    frame = _read(args, [args.path])
    _print_notes(frame)
    checked, parts = [], _each_series(frame)
    for label, series in parts:
        print(_summary(series, label))
        findings = series[:0]
        if "load" in series:
            curves = to_curves(series)
            findings, flags = list_repairs(curves), check_table(curves, series, len(parts))
            for flag in flags:
                print(f"  Suspect input: {flag.message}")
                frame.attrs["warnings"] = [*frame.attrs.get("warnings", ()), f"{label}: {flag.message}"]
            if len(findings) or not flags:
                _print_findings(findings, args.all)
        checked.append((label, series, findings))
    if args.page:
        from hybridload.report.data_check import write_check_page

        print(f"Wrote {write_check_page(args.page, frame, checked)}")


def _each_series(frame: "pd.DataFrame") -> list[tuple[str, "pd.DataFrame"]]:
    name = frame.attrs["name"]
    if "series" not in frame:
        return [(name, frame)]
    return [
        (f"{name}, series {label}", rows.drop(columns="series")) for label, rows in frame.groupby("series")
    ]


def _print_notes(frame: "pd.DataFrame") -> None:
    for key, title in (("notes", "How it was read:"), ("warnings", "Warnings, to check:")):
        if frame.attrs.get(key):
            print(title, *(f"  - {remark}" for remark in frame.attrs[key]), sep="\n")


def _summary(series: "pd.DataFrame", label: str) -> str:
    from hybridload.files import clock

    times = series["time"][series["load"].notna()] if "load" in series else series["time"]
    steps = " then ".join(map(str, dict.fromkeys(clock.steps(clock.instants(times)).tolist())))
    country = series.attrs.get("country")
    lines = [
        label
        + (f" ({country})" if country else "")
        + (", simulated" if series.attrs.get("simulated") else ""),
        f"  from {times.iloc[0]} to {times.iloc[-1]}, step {steps} min",
        f"  zone: {times.dt.tz or 'none (a fixed 24-hour clock)'}",
    ]
    for column, values in series.drop(columns="time").items():
        lines.append(f"  {column}: {_extent(str(column), values, series['time'])}")
    return "\n".join(lines)


def _extent(column: str, values: "pd.Series", times: "pd.Series") -> str:
    if column == "holiday":
        return f"{times[values].dt.date.nunique()} days"
    if column == "issued_at":
        return f"{values.nunique():,} issues, {values.min()} to {values.max()}"
    if values.dtype.kind != "f":
        return f"{values.count():,} cells of text"
    each = weather_of(column)
    unit = f" {each.unit}" if each else " MW" * (column in ("load", "operator_forecast"))
    return (
        f"{values.count():,} values, {values.min():.6g} to {values.max():.6g}{unit}, mean {values.mean():.6g}"
    )


def _print_findings(findings: "pd.DataFrame", everything: bool) -> None:
    if findings.empty:
        print("  No faults found.")
        return
    for (column, kind), counts in findings.groupby(["column", "kind"])["intervals"]:
        total, places = int(counts.sum()), len(counts)
        extent = f"{total:,} interval{'s' * (total > 1)} in {places:,} place{'s' * (places > 1)}"
        print(f"  {column}: {kind}, {extent}")
    listed = findings if everything else findings.nlargest(_LISTED_FINDINGS, "intervals").sort_index()
    print(listed.to_string(index=False))
    if len(listed) < len(findings):
        print(f"  These are the longest {len(listed)} of {len(findings)}; --all lists every one.")
    print("  A backtest repairs these for training, and never scores a repaired load.")
