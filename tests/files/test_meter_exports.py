"""Registers, unmarked interval ends, sums, signs and odd steps; and ordinary load, which is none of these."""

import numpy as np
import pandas as pd
import pytest

from hybridload.errors import InputError
from hybridload.files import ReadOptions, import_files, read_data, tidy_frame, write_tidy

HOUR = pd.Timedelta(hours=1)


def usage(times, seed=0):
    """About 10, with a daily cycle and noise."""
    cycle = 3 * np.sin((times.hour + times.minute / 60 - 8).to_numpy() * np.pi / 12)
    return (10 + cycle + np.random.default_rng(seed).normal(0, 0.3, len(times))).round(2)


def lines(header, times, *columns, form="%F %T"):
    cells = zip(times.strftime(form), *columns, strict=True)
    return [header, *(",".join(str(cell) for cell in row) for row in cells)]


def said(frame):
    return " ".join(frame.attrs["notes"] + frame.attrs["warnings"])


def load_at(frame, times):
    return frame.set_index("time")["load"].reindex(times).to_numpy()


HOURS = pd.date_range("2024-05-06", periods=24 * 10, freq="h")
USED = usage(HOURS)
REGISTER = (52_000 + np.r_[0, USED.cumsum()[:-1]]).round(2)
AFTER = np.arange(len(HOURS)) >= 100
REGISTERS = {  # the readings, and the hours whose energy they hide
    "plain": (REGISTER, []),
    "reset to zero": (REGISTER - AFTER * REGISTER[100], [99]),
    "new meter": (REGISTER - AFTER * 20_000, [99]),
    "rolls over": ((REGISTER + 47_000) % 100_000, []),
    "drops out": (np.where(np.isin(np.arange(240), [100, 101]), 0, REGISTER), [99, 101]),
    "blank": (np.where(np.arange(240) == 100, np.nan, REGISTER), [99, 100]),
    "counts each day": (np.r_[USED[:24].sum(), USED.reshape(-1, 24).cumsum(axis=1).ravel()[:-1]], []),
}


@pytest.mark.parametrize("kind", REGISTERS)
def test_when_the_values_are_a_register_then_its_differences_are_the_load(read, kind):
    readings, hidden = REGISTERS[kind]
    expected = USED / 1000
    expected[[*hidden, -1]] = np.nan
    if kind == "drops out":
        expected[100] = np.nan
    frame = read(lines("time,Import kWh", HOURS, readings.round(2)))
    np.testing.assert_allclose(load_at(frame, HOURS), expected)
    assert "register" in frame.attrs["warnings"][0]


def test_when_a_register_spans_files_meters_and_a_clock_change_then_no_interval_is_lost(write):
    times = pd.date_range("2024-10-26", "2024-10-29", freq="15min", tz="Europe/Paris")
    used = usage(times)
    rows = lines("when,meter,kWh", times, ["a"] * len(times), np.r_[0, used.cumsum()[:-1]].round(2))
    ordinary = lines("", times, ["b"] * len(times), used)[1:]
    files = [write(rows[:60] + ordinary[:59], "1.csv"), write(rows[:1] + rows[60:] + ordinary[59:], "2.csv")]
    frame = import_files(files, options=ReadOptions(timezone="Europe/Paris", series=("all",)))
    for _, own in frame.groupby("series"):
        np.testing.assert_allclose(load_at(own, times[:-1]), used[:-1] * 4 / 1000)


def test_when_a_register_is_read_as_each_hour_ends_then_the_load_is_of_that_hour(read):
    frame = read(lines("Hour ending,Reading kWh", HOURS, REGISTER))
    np.testing.assert_allclose(load_at(frame, HOURS[:-1]), USED[:-1] / 1000)


def test_when_the_user_says_whether_it_is_a_register_then_that_holds(read):
    assert read(lines("time,kWh", HOURS, REGISTER), cumulative="no")["load"][0] == 52
    assert "--cumulative yes" in said(read(lines("time,MW", HOURS, REGISTER)))
    assert read(lines("time,MW", HOURS, REGISTER), cumulative="yes")["load"][0] == USED[0]


NOISE = np.random.default_rng(1).normal(0, 0.05, 240).round(3)
ORDINARY = {
    "daily cycle": USED,
    "growing": USED + np.arange(240) / 2,
    "straight line": 100.0 + np.arange(240),
    "sawtooth": 100 + HOURS.hour.to_numpy() + NOISE,
    "constant": np.full(240, 5.0),
    "steps up": 5.0 + np.arange(240) // 60,
    "pump": np.where(HOURS.hour > 18, HOURS.hour + NOISE, 0),
    "a morning": np.linspace(1, 3, 240) ** 2,
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_when_load_is_ordinary_then_it_is_no_register(read, kind):
    times = pd.date_range("2024-05-06", periods=240, freq="5min") if kind == "a morning" else HOURS
    frame = read(lines("when,MWh", times, ORDINARY[kind]))
    np.testing.assert_allclose(load_at(frame, times), ORDINARY[kind] * (HOUR / (times[1] - times[0])))


@pytest.mark.parametrize("step", ["15min", "60min"])
@pytest.mark.parametrize("form", ["%F %T", "%FT%T%z"])
def test_when_times_run_from_a_step_after_midnight_to_midnight_then_they_are_ends(read, step, form):
    times = pd.date_range("2024-10-26", "2024-10-29", freq=step, tz="America/Chicago")
    frame = read(lines("when,MW", times[1:], usage(times[:-1]), form=form), timezone="America/Chicago")
    np.testing.assert_allclose(load_at(frame, times[:-1]), usage(times[:-1]))
    assert "intervals' ends" in frame.attrs["warnings"][0]


def test_when_the_last_file_of_ends_stops_at_noon_then_it_is_moved_with_the_others(write):
    rows = lines("when,MW", HOURS + HOUR, USED)
    frame = import_files([write(rows[:49], "1.csv"), write(rows[:1] + rows[49:85], "2.csv")])
    np.testing.assert_allclose(load_at(frame, HOURS[:84]), USED[:84])


@pytest.mark.parametrize(
    ("header", "times", "options"),
    [
        ("when,MW", HOURS[1:], {}),
        ("when,MW", HOURS[:49], {}),
        ("Start,MW", HOURS[1:49], {}),
        ("time,load", HOURS[1:49], {}),
        ("when,MW", HOURS[1:49], {"interval": "start"}),
        ("when,MW", pd.date_range("2024-05-06 00:05", "2024-05-07", freq="5min"), {}),
        ("when,MW", pd.date_range("2024-01-08", periods=48, freq="h", tz="UTC").tz_convert("CET"), {}),
    ],
)
def test_when_times_may_well_be_starts_then_they_stay(read, header, times, options):
    frame = read(lines(header, times, usage(times), form="%FT%T%z"), **options)
    assert frame["time"].tolist() == times.tolist()


def test_when_several_load_columns_are_named_then_they_are_summed_each_in_its_unit(read):
    second = np.where(HOURS[5] == HOURS, np.nan, 2000.0)
    frame = read(lines("time,A MW,B kW", HOURS, USED, second), load_column=("A MW", "B kW"))
    np.testing.assert_allclose(frame["load"], USED + second / 1000)
    by_day = HOURS.hour > 6
    tariffs = lines("time,Day MW,Night MW", HOURS, np.where(by_day, USED, ""), np.where(by_day, "", USED))
    np.testing.assert_allclose(read(tariffs, load_column=("Day MW", "Night MW"))["load"], USED)


def test_when_load_is_negative_then_the_warnings_option_turns_it_round(read):
    rows = lines("time,kWh", HOURS, -USED)
    assert "--unit=-1kWh" in read(rows).attrs["warnings"][0]
    frame = read(rows, unit="-1kWh")
    np.testing.assert_allclose(frame["load"], USED / 1000)
    assert not frame.attrs["warnings"]
    assert "sign" in said(tidy_frame(pd.DataFrame({"time": HOURS, "load": -USED})))
    assert not read(lines("time,MW", HOURS, USED - 11)).attrs["warnings"]


@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("shifts", [[0] * 9 + [-0.08, -0.08, 0.4], [0.05], [0.05, -0.1, 0, 0.1]])
def test_when_stamps_are_off_the_step_then_they_are_put_on_it(read, step, shifts):
    times = pd.date_range("2024-05-06", periods=96, freq=f"{step}min")
    stamps = times + pd.to_timedelta(np.resize(shifts, 96) * step, unit="min").round("min")
    table = pd.DataFrame({"time": stamps, "load": usage(times)})
    for frame in (read(lines("when,MW", stamps, usage(times))), tidy_frame(table)):
        assert frame["time"].tolist() == times.tolist()
        assert frame["load"].tolist() == usage(times).tolist()
        assert "moved onto the step" in said(frame)


def test_when_a_step_has_its_own_reading_then_another_beside_it_is_left_out(read):
    frame = read([*lines("when,MW", HOURS, USED), "2024-05-06 06:55:00,99"])
    assert frame["load"].tolist() == USED.tolist()
    assert "1 extra readings" in said(frame)


@pytest.mark.parametrize(
    "times",
    [
        HOURS + HOUR / 2,
        HOURS + HOUR / 4,
        HOURS.append(pd.date_range("2024-05-16", periods=6, freq="15min")),
        pd.date_range("2024-05-06", periods=400, freq="15min")[np.random.default_rng(0).random(400) < 0.7],
    ],
)
def test_when_stamps_keep_a_step_of_their_own_then_they_stay(times):
    assert tidy_frame(pd.DataFrame({"time": times, "load": usage(times)}))["time"].tolist() == times.tolist()


@pytest.mark.parametrize(("seconds", "minutes"), [(10, 5), (30, 5), (60, 5), (120, 10), (180, 15), (240, 20)])
def test_when_the_step_is_under_five_minutes_then_readings_are_averaged(read, seconds, minutes):
    times = pd.date_range("2024-05-06", "2024-05-06 03:00", freq=f"{seconds}s", inclusive="left")
    power = pd.Series(usage(times), times)
    frames = [
        read(lines("when,MW", times, power)),
        read(lines("when,MWh", times, power * seconds / 3600)),
        tidy_frame(pd.DataFrame({"time": times, "load": power.to_numpy()})),
    ]
    expected = power.resample(f"{minutes}min").mean()
    for frame in frames:
        assert frame["time"].tolist() == expected.index.tolist()
        np.testing.assert_allclose(frame["load"], expected)


@pytest.mark.parametrize("title", [["Meter,Kind,Since,Unit", "7,Mean,06/05/2024,W"], ["Unit: W"], ["Unit,W"]])
def test_when_the_unit_stands_above_the_header_then_it_counts(read, title):
    np.testing.assert_allclose(read(title + lines("Horodate,Valeur", HOURS, USED))["load"], USED / 1e6)


@pytest.mark.parametrize(
    ("day", "slot", "encoding"),
    [("날짜", "{}시", "cp949"), ("日付", "{}時", "cp932"), ("Tag", "{}. Std", "utf-8")],
)
def test_when_hours_are_columns_in_any_language_then_a_row_is_a_day(write, day, slot, encoding):
    header = ",".join([day, *map(slot.format, range(1, 25))])
    frame = read_data(
        write(lines(header, HOURS[::24], *USED.reshape(-1, 24).T, form="%F"), encoding=encoding)
    )
    np.testing.assert_allclose(load_at(frame, HOURS), USED)
    assert day in said(frame)


def test_when_only_titles_give_the_days_then_they_date_the_rows(read):
    rows = []
    for day in (HOURS[:24], HOURS[24:48]):
        rows += [f"Report for {day[0]:%d-%b-%Y},", *lines("TIME,MW", day, usage(day), form="%R")]
    np.testing.assert_allclose(load_at(read(rows), HOURS[24:48]), usage(HOURS[24:48]))


def test_when_titled_blocks_cover_the_same_times_then_they_are_series(read):
    rows = ["Net,", *lines("Period,MW", HOURS, USED), "", "Received,", *lines("Period,MW", HOURS, USED + 1)]
    with pytest.raises(InputError, match=r"'Net', 'Received'.*--series"):
        read(rows)
    np.testing.assert_allclose(read(rows, series=("Received",))["load"], USED + 1)


def test_when_a_sort_has_shuffled_the_repeated_hour_then_the_smooth_order_is_restored(read):
    times = pd.date_range("2024-10-26", "2024-10-29", freq="15min", tz="Europe/Rome", inclusive="left")
    load = 1000.0 - np.arange(len(times))
    rows = lines("when,MW", times, load)
    frame = read(rows[:1] + sorted(rows[1:]), timezone="Europe/Rome")
    np.testing.assert_allclose(load_at(frame, times), load)


def test_when_all_load_is_stamped_with_its_export_then_the_stamp_is_dropped_with_a_warning(tmp_path):
    table = pd.DataFrame({"time": HOURS, "load": USED})
    frame = tidy_frame(table.assign(issued_at=HOURS[-1] + 7 * HOUR))
    assert "issued_at" not in frame
    assert "export" in frame.attrs["warnings"][0]
    write_tidy(tidy_frame(table.assign(issued_at=HOURS + 48 * HOUR)), tmp_path / "late.parquet")
    assert read_data(tmp_path / "late.parquet")["issued_at"].notna().all()


@pytest.mark.parametrize(
    ("name", "scale", "divisor"), [("windspeed", 3, 3.6), ("windspeed", 1, 1), ("wind_speed", 3, 1)]
)
def test_when_a_winds_mean_is_not_plausible_then_it_is_taken_for_km_an_hour(write, name, scale, divisor):
    load = write(lines("time,load", HOURS, USED))
    frame = import_files([load], [write(lines(f"time,{name}", HOURS, USED * scale), "weather.csv")])
    np.testing.assert_allclose(frame["wind_speed"], USED * scale / divisor)
    assert ("not plausible in m/s" in said(frame)) == (scale > 1)


def test_when_weather_is_in_fixed_fields_without_a_header_then_naming_its_column_reads_it(write):
    load = write(lines("time,load", HOURS, USED))
    tenths = (USED * 15).round().astype(int)
    weather = write(
        [f"{t:%Y %m %d %H}{c:6} 10150     4-9999" for t, c in zip(HOURS, tenths, strict=True)], "w"
    )
    with pytest.raises(InputError, match=r"'column 5'.*--temperature-column"):
        import_files([load], [weather])
    frame = import_files([load], [weather], ReadOptions(temperature_column="column 5"))
    np.testing.assert_allclose(frame["temperature"], tenths / 10)


DAYS = HOURS[::24]
HOPELESS = {
    "kinds of record": ["200,METER,E1,KWH,30", *(f"300,{day:%Y%m%d}{',0.4' * 48},A" for day in DAYS), "900"],
    "gives days but no hours": lines("date,a,b", DAYS, USED[:10], USED[10:20], form="%F"),
    "column of dates": lines("TIME,MW", HOURS[:24], USED[:24], form="%R"),
    "column of times": ["name,MW", "north,1.5", "south,2.5"],
    "no column holds numbers": lines("time,state", HOURS, ["on"] * 240),
    "several loads": lines("time,MW", HOURS.append(HOURS), np.r_[USED, USED + 1]),
}


@pytest.mark.parametrize("cause", HOPELESS)
def test_when_no_option_can_help_then_the_refusal_names_none(read, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(HOPELESS[cause])
    assert " --" not in str(refusal.value)


def test_when_a_caller_takes_no_options_then_the_refusal_says_which_command_does(write):
    with pytest.raises(InputError, match=r"--load-column.*data import"):
        read_data(write(lines("time,a,b", HOURS, USED, USED)))
