import datetime as dt

import pytest

from hybridload.config import load_experiment, parse_assignment
from hybridload.errors import InputError


def test_when_a_file_extends_a_preset_then_it_changes_only_what_it_names(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("extends: paper\ndata: load.csv\ncountry: NO\nissue_time: 9:30\nhybrid: {dimension: 6}\n")
    experiment = load_experiment(path, dict([parse_assignment("hybrid.basis=whitened")]))
    assert (experiment.name, experiment.country, experiment.data) == ("mine", "NO", tmp_path / "load.csv")
    assert experiment.issue_time == dt.time(9, 30)
    assert (experiment.hybrid.dimension, experiment.hybrid.min_pairs) == (6, 16)
    assert experiment.hybrid.basis == "whitened"


def test_when_names_are_numbers_with_leading_zeros_then_they_keep_them(tmp_path):
    (path := tmp_path / "mine.yaml").write_text("totals: {00: [01, 09, 10]}\nfloor: {01: 0}\nhorizon: 02\n")
    experiment = load_experiment(path, dict([parse_assignment("series=0042")]))
    assert (experiment.totals, experiment.series) == ({"00": ("01", "09", "10")}, ("0042",))
    assert (experiment.floor, experiment.horizon) == ({"01": 0}, 2)


def test_when_a_cron_starts_with_a_star_then_it_can_be_set():
    experiment = load_experiment("benchmark", dict([parse_assignment("schedule.cron=*/30 * * * *")]))
    assert experiment.schedule.cron == "*/30 * * * *"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_when_windows_saved_the_file_then_it_is_read(tmp_path, encoding):
    path = tmp_path / "mine.yaml"
    path.write_bytes("name: Süd\r\nhorizon: 2\r\n".encode(encoding))
    assert load_experiment(path).name == "Süd"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hybrid: {dimensoin: 3}", r"mine.yaml: hybrid: unknown key 'dimensoin'. Did you mean 'dimension'\?"),
        ("horizon: 0", "horizon: Input should be greater than or equal to 1"),
        ("start: 2009-02-30", "start: .*day value is outside"),
        ("start: 1233446400", "start: '1233446400' is not a date"),
        ("end: 01/03/2009", "end: '01/03/2009' could be 1 March 2009 or 3 January 2009"),
        ("calendar: {holidays: [31 Feb 2009]}", "calendar.holidays: '31 Feb 2009' is not a date"),
        ("start: 2009-03-01\nend: 2009-02-01", "is after end"),
        ("horizon: 1\nhorizon: 2", "line 2: .*set twice"),
        ("models: [H1\nend: 1", "line 2: not valid YAML"),
        ("schedule:\n  cron: */5 * * * *", r"line 2: .* starts with \* in quotes"),
        ("extends: mine.yaml", "leads back"),
        ("extends: papr", "Did you mean 'paper'"),
        ("calendar: {segments: [[1, 2]]}", "each month"),
    ],
)
def test_when_a_file_is_wrong_then_the_message_names_the_place_and_cause(tmp_path, text, message):
    path = tmp_path / "mine.yaml"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        load_experiment(path)


@pytest.mark.parametrize(
    "text", ["2009/03/13", "13 Mar 2009", "March 13th, 2009", "13.03.2009", "3/13/2009", "20090313"]
)
def test_when_a_date_can_mean_only_one_day_then_it_is_read(tmp_path, text):
    path = tmp_path / "mine.yaml"
    path.write_text(f"start: {text}\ncalendar:\n  special_days:\n    red:\n      - {text}\n")
    experiment = load_experiment(path, {"end": text})
    assert (
        experiment.start
        == experiment.end
        == experiment.calendar.special_days["red"][0]
        == dt.date(2009, 3, 13)
    )


def test_when_a_preset_has_capitals_then_it_is_found():
    assert load_experiment("Paper") == load_experiment("paper")


@pytest.mark.parametrize("name", ["load.parquet", "load.CSV", ""])
def test_when_data_stands_in_place_of_the_experiment_then_its_option_is_named(tmp_path, name):
    with pytest.raises(InputError, match="--data"):
        load_experiment(tmp_path / name)


def test_when_scheduled_weather_is_relative_then_it_is_beside_the_file_unless_it_is_only_here(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf").mkdir()
    for name in ("both.csv", "conf/both.csv", "here.csv"):
        (tmp_path / name).touch()
    (tmp_path / "conf/mine.yaml").write_text("schedule: {forecast_weather: [both.csv, here.csv, later.csv]}")
    weather = load_experiment("conf/mine.yaml").schedule.forecast_weather
    assert [path.as_posix() for path in weather] == ["conf/both.csv", "here.csv", "conf/later.csv"]
