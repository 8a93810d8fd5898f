"""Spoil one thing at a time in a rich import: the result must change, or a note or error must name it."""

import dataclasses
import shlex

import numpy as np
import pandas as pd
import pytest

from hybridload.cli.main import main
from hybridload.files import ReadOptions, attach_weather, read_archive, read_data, tidy_frame
from hybridload.files.options import flag_of

TIMES = pd.date_range("2024-05-06", periods=48, freq="h")


def numbers(low, high):
    return np.random.default_rng([low, high]).uniform(low, high, len(TIMES)).round(2)


def per_series(table, column, names):
    return pd.concat([table.assign(**{column: name}) for name in names], ignore_index=True)


WEATHER = pd.DataFrame(
    {
        "when": TIMES,
        "temp": numbers(5, 20),
        "temp_max": numbers(20, 25),
        "FF": numbers(0, 9),
        "pressure": numbers(990, 1020),
        "sky": "clear",
    }
)
TABLES = {
    "meters.csv": per_series(
        pd.DataFrame(
            {
                "Timestamp": TIMES,
                "Day kW": numbers(50, 90),
                "Night kW": numbers(10, 30),
                "Load forecast kW": numbers(60, 120),
                "price": numbers(30, 60),
                "holiday": 0,
                "remark": "fine",
            }
        ),
        "meter",
        ["north", "south", "spare"],
    ),
    "weather.csv": per_series(WEATHER, "site", ["north", "south", "coast"]),
    "ahead.csv": pd.DataFrame(
        {"time": TIMES, "temperature": numbers(4, 19), "temperature_forecast": numbers(6, 21), "lat": 50.0}
    ),
    "ieso.csv": pd.DataFrame(
        {
            "Date": TIMES.date,
            "Hour": TIMES.hour + 1,
            "Market Demand": numbers(200, 300),
            "Ontario Demand": numbers(100, 200),
            "status": "final",
        }
    ),
    "days.csv": pd.DataFrame(numbers(70, 80).reshape(2, 24), columns=range(1, 25)).assign(
        date=TIMES[::24].date, total=1800.5
    ),
    "daily.csv": pd.DataFrame(
        {"date": pd.date_range("2024-05-05", periods=4).date, "temp": 14.5, "solarradiation": 200.5}
    ),
    "tidy.parquet": pd.DataFrame({"time": TIMES.tz_localize("UTC"), "load": numbers(7, 13), "event": 0.0}),
}
IMPORTS = {
    "meters": "meters.csv --load-column 'Day kW' --load-column 'Night kW' --series north --series south "
    "--weather weather.csv --weather-column wind_speed=FF --weather-forecast ahead.csv",
    "publisher": "ieso.csv --weather daily.csv",
    "a row a day": "days.csv",
    "tidy": "tidy.parquet",
}
# For each field of ReadOptions, two values. At least the second says what the files do not.
VALUES = {
    "timezone": ("Asia/Tokyo", "Asia/Seoul"),
    "file_timezone": ("UTC+9", "UTC+2"),
    "weather_timezone": ("UTC+9", "UTC+2"),
    "time_columns": ("Timestamp", "Timestmp"),
    "load_column": ("price", "Dya kW"),
    "forecast_column": ("price", "Load forcast"),
    "temperature_column": ("temp_max", "tmep"),
    "cloud_column": ("temp_max", "clouds"),
    "series_column": ("remark", "metre"),
    "series": ("spare", "nroth"),
    "stations": ("07149", "7x"),
    "sheet": ("one", "two"),
    "unit": ("W", "GW"),
    "temperature_unit": ("0.1C", "F"),
    "interval": ("start", "end"),
    "date_order": ("dmy", "mdy"),
    "decimal": ("point", "comma"),
    "encoding": ("utf-16", "utf-9"),
    "separator": ("tab", "~"),
    "keep_columns": ("pressure", "presure"),
    "weather_time_columns": ("when", "wen"),
    "weather_columns": ("humidity=temp_max", "humidity=humdity"),
    "weather_units": ("wind_speed=mph", "dew_point=F"),
    "weather_date_order": ("dmy", "mdy"),
    "station_column": ("sky", "stie"),
    "cumulative": ("no", "yes"),
}


def store(name, table):
    if name.endswith(".csv"):
        table.to_csv(name, index=False)
    else:
        table.to_parquet(name)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Import, and give the table (None if it is refused) and the lines that were printed."""
    monkeypatch.chdir(tmp_path)
    for name, table in TABLES.items():
        store(name, table)

    def run(words):
        try:
            code = main(["data", "import", *shlex.split(words), "--out", "out.parquet"])
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        if code:
            return None, printed.err.splitlines()[-1:]
        return pd.read_parquet("out.parquet"), printed.out.splitlines()

    return run


def is_named(name, table, printed):
    """By a refusal, or by a note that says that it is not used."""
    return any(name in line for line in printed if table is None or "left out" in line or "not used" in line)


def spoiled(values):
    if values.dtype.kind in "fi":
        return values + 1
    if values.dtype.kind == "M" or not isinstance(values[0], str):
        return values + pd.Timedelta(days=1)
    return values + "x"


@pytest.mark.parametrize("kind", IMPORTS)
def test_when_a_columns_values_change_then_the_result_does_or_the_column_is_named(run, kind):
    sound, _ = run(IMPORTS[kind])
    assert sound is not None
    ignored = []
    for name in TABLES.keys() & IMPORTS[kind].split():
        for column, values in list(TABLES[name].items())[-9:]:  # of a row a day, only the last hours
            changed = TABLES[name].copy()
            changed[column] = spoiled(values)
            store(name, changed)
            table, printed = run(IMPORTS[kind])
            if table is not None and table.equals(sound) and not is_named(f"'{column}'", table, printed):
                ignored.append((name, column))
        store(name, TABLES[name])
    assert ignored == []


@pytest.mark.parametrize("kind", IMPORTS)
def test_when_an_option_is_added_or_misspelt_then_the_result_changes_or_it_is_named(run, kind):
    sound, _ = run(IMPORTS[kind])
    ignored = []
    for field in dataclasses.fields(ReadOptions):
        flag = flag_of(field.name)
        value = VALUES[field.name][1]
        table, printed = run(f"{IMPORTS[kind]} {flag} {shlex.quote(value)}")
        if table is not None and table.equals(sound) and not is_named(flag, table, printed):
            ignored.append(f"{flag} {value}")
    assert ignored == []


@pytest.mark.parametrize("field", [field.name for field in dataclasses.fields(ReadOptions)])
def test_when_an_option_is_repeated_then_the_last_does_not_simply_win(run, field):
    flag = flag_of(field)
    last, first = (f"{flag} {shlex.quote(value)}" for value in VALUES[field])
    table, printed = run(f"{IMPORTS['meters']} {first} {last}")
    misspelt = VALUES[field][1].split("=")[-1]
    assert is_named(first, table, printed) or (
        table is None and (flag in printed[0] or misspelt in printed[0])
    )


@pytest.mark.parametrize(
    "words", ["check tidy.parquet --page a.html --page b.html", "import tidy.parquet --out a.csv --out b.csv"]
)
def test_when_an_output_is_named_twice_then_it_is_refused(run, capsys, words):
    with pytest.raises(SystemExit):
        main(["data", *words.split()])
    assert "given twice" in capsys.readouterr().err


def test_when_series_are_not_chosen_or_not_matched_then_they_are_named(run):
    table, printed = run(IMPORTS["meters"])
    assert is_named("'spare'", table, printed)
    assert is_named("'coast'", table, printed)


def test_when_files_and_sheets_give_nothing_then_they_are_named(run, tmp_path):
    (folder := tmp_path / "folder").mkdir()
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        TABLES["ieso.csv"].to_excel(book, sheet_name="load", index=False)
        pd.DataFrame({"remark": ["none"]}).to_excel(book, sheet_name="about", index=False)
    store("old.csv", WEATHER.assign(when=TIMES - pd.Timedelta(days=400)))
    words = "folder --weather weather.csv old.csv"
    run(words)
    for name in ("more.dat", "LICENSE.txt", ".hidden.csv"):  # added after the folder was cached
        (folder / name).write_text("some words")
    table, printed = run(words)
    for name in ("more.dat", "LICENSE.txt", ".hidden.csv", "sheet about", "old.csv"):
        assert is_named(name, table, printed) and table is not None
    assert is_named("sheet about", *run("folder --sheet load"))


def forecasts():
    issues = pd.date_range("2024-03-30", periods=2, freq="D", tz="Europe/Paris")
    table = pd.MultiIndex.from_product([issues, range(0, 48, 6)], names=["issued_at", "lead"]).to_frame(False)
    return table.assign(
        time=table["issued_at"] + pd.to_timedelta(table["lead"], unit="h"), temperature=np.arange(16.0)
    )


def spring(**columns):
    times = pd.date_range("2024-03-30", periods=72, freq="h", tz="Europe/Paris")
    return tidy_frame(pd.DataFrame({"time": times, "load": 1.0, **columns}))


LEADS = {
    "hours": lambda table: table.drop(columns="time"),
    "local clock": lambda table: table.drop(columns="time").assign(
        issued_at=table["issued_at"].dt.tz_localize(None)
    ),
    "minutes": lambda table: table.drop(columns=["time", "lead"]).assign(lead_minutes=60 * table["lead"]),
    "text": lambda table: table.drop(columns="time").assign(lead=table["lead"].map("PT{}H".format)),
    "run": lambda table: table.drop(columns="time").rename(columns={"issued_at": "run", "lead": "fhr"}),
    "no issue": lambda table: table.drop(columns="issued_at"),
    "GRIB": lambda table: table.drop(columns=["issued_at", "lead"]).assign(
        time=table["issued_at"], step=pd.to_timedelta(table["lead"], unit="h")
    ),
}


@pytest.mark.parametrize("layout", LEADS)
def test_when_an_archive_gives_a_lead_in_place_of_a_time_then_it_is_read(layout):
    archive = read_archive(LEADS[layout](forecasts()), spring())
    pd.testing.assert_frame_equal(
        archive, forecasts()[["issued_at", "time", "temperature"]], check_dtype=False
    )


def test_when_an_archive_has_other_columns_then_the_datas_are_kept_and_the_rest_named():
    archive = read_archive(forecasts().assign(output=2.0, outptu=3.0), spring(output=1.0))
    assert set(archive["output"]) == {2}
    assert any("left out" in note and "'outptu'" in note for note in archive.attrs["notes"])


def test_when_the_weathers_series_match_none_then_a_warning_names_them():
    weather = per_series(spring(temperature=5.0)[["time", "temperature"]], "series", ["north_wx", "south_wx"])
    assert "'north_wx'" in attach_weather(spring(series="north"), [weather]).attrs["warnings"][0]


def test_when_a_file_of_load_is_named_like_a_document_then_it_is_read(tmp_path):
    table = TABLES["ieso.csv"]
    table[:24].to_csv(tmp_path / "first.csv", index=False)
    table[24:].to_csv(tmp_path / "metadata_second.csv", index=False)
    assert len(read_data(tmp_path)) == 48
