"""Holidays by name: in the calendar, from the data's own column, in the forecasts and in the report."""

import io

import holidays
import numpy as np
import pandas as pd
import pytest

import hybridload as hl
from hybridload.config.experiment import CalendarSettings
from hybridload.data.calendar import build_calendar
from hybridload.files.tidy import tidy_frame, write_tidy
from hybridload.report import write_report

QUICK = {
    "models": ["ensemble"],
    "ensemble": {"members": ["adaptive", "EST"], "window_days": 7},
    "quantiles.levels": [],
}


def calendar(country, first, last, names=None):
    days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    names = {pd.Timestamp(day).date(): name for day, name in (names or {}).items() if day <= last}
    flagged = np.array([day in names for day in days.tolist()])
    built = build_calendar(days, CalendarSettings(), country, None, flagged, names)
    return pd.DataFrame(vars(built)).set_index("days")


@pytest.mark.parametrize(
    ("country", "day", "name", "in_lieu", "days_since"),
    [
        ("US", "2021-07-05", "Independence Day", True, 1),
        ("CN", "2014-05-02", "Labor Day", True, 1),  # for a working Sunday
        ("CN", "2013-02-11", "Chinese New Year (Spring Festival)", False, 1),  # its eve is a holiday too
        ("CN", "2020-10-01", "National Day", False, 0),  # and Mid-Autumn Festival
        ("KR", "2020-01-27", "Korean New Year", True, 2),
        ("CO", "2021-01-11", "Epiphany", False, 0),  # always moved to a Monday
        ("TR", "2040-10-08", "Eid al-Fitr", False, 1),  # estimated
    ],
)
def test_a_holiday_has_one_name_however_the_package_words_it(country, day, name, in_lieu, days_since):
    found = calendar(country, day, day).iloc[0]
    assert (found.holiday_name, found.in_lieu, found.days_since_holiday) == (name, in_lieu, days_since)


def test_names_do_not_follow_the_language_of_the_machine(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "uk")
    assert calendar("PL", "2003-12-25", "2003-12-25").holiday_name.item() == "Christmas Day"


def test_ramadan_is_known_only_where_eid_is_kept():
    fasting = calendar("TR", "2017-01-01", "2018-12-31").query("ramadan").index
    assert list(fasting) == [
        *pd.date_range("2017-05-27", "2017-06-24"),
        *pd.date_range("2018-05-16", "2018-06-14"),
    ]
    assert calendar("CM", "2021-01-01", "2021-12-31").ramadan.sum() == 30  # Eid fell on Ascension Day
    assert not calendar("FR", "2017-01-01", "2018-12-31").ramadan.any()
    own = calendar(None, "2017-01-01", "2018-05-31", {"2017-06-25": "Ramazan Bayrami"})
    assert list(own.query("ramadan").index) == list(pd.date_range("2018-05-16", "2018-05-31"))


@pytest.mark.parametrize("country", ["CN", "TR", None])
def test_a_day_does_not_depend_on_where_the_data_ends(country):
    """A holiday column has to reach one day further, for the eve."""
    listed = holidays.country_holidays("CN", years=2013, language="en_US")
    names = None if country else {str(day): name for day, name in listed.items()}
    whole = calendar(country, "2013-01-01", "2013-12-31", names).drop(columns="offset")
    for last in [
        *pd.date_range("2013-02-05", "2013-02-16"),
        *pd.date_range("2013-04-27", "2013-08-10", 9).floor("D"),
    ]:
        part = calendar(country, "2013-01-01", f"{last:%F}", names).drop(columns="offset")
        part = part if country else part.iloc[:-1]
        pd.testing.assert_frame_equal(part, whole.iloc[: len(part)])


@pytest.fixture(scope="module")
def named_load():
    """Simulated: load falls by 40% at the Feast, by 15% on its eve, and by 8% on all other holidays."""
    names = {"2021-03-10": "Feast", "2022-02-24": "Feast", "2023-02-14": "Feast", "2023-02-21": "Jubilee"}
    for year in (2021, 2022, 2023):
        names |= {f"{year}-{day}": f"Saint {day}" for day in ("02-07", "05-12", "08-17", "11-03")}
    time = pd.Series(pd.date_range("2021-01-01", "2023-02-24 23:00", freq="h"))
    name = time.dt.strftime("%F").map(names)
    drop = np.select([name == "Feast", name.shift(-24) == "Feast", name.notna()], [0.4, 0.15, 0.08])
    usual = 10 + 2 * np.sin((time.dt.hour - 8) / 24 * 2 * np.pi)
    noise = np.random.default_rng(1).normal(0, 0.05, len(time))
    return pd.DataFrame({"time": time, "load": (usual + noise) * (1 - drop), "holiday": name})


@pytest.fixture(scope="module")
def run(named_load):
    return hl.run_backtest(named_load, start="2023-02-06", end="2023-02-23", **QUICK)


def test_each_holiday_gets_its_own_effect_and_a_new_one_the_usual(run):
    rows = run.forecasts.query("model == 'adaptive'")
    errors = (rows["forecast"] / rows["actual"] - 1).abs().groupby(rows["holiday"]).mean()
    assert errors[["Feast", "Feast, eve", "Feast, day after", "Saint 02-07"]].max() < 0.04
    assert errors["Jubilee"] < 0.08  # the error of taking it for an ordinary day


def test_the_ensemble_leaves_a_member_that_takes_the_holiday_for_any_other(run):
    weights = run.forecasts.query("model == 'EST'").groupby("day")["weight"].mean()
    assert weights["2023-02-13"] < weights["2023-02-12"] / 10  # the eve; no error has yet told against it


def test_the_forecast_of_a_named_holiday_equals_the_backtest(named_load, run, tmp_path):
    time = named_load["time"]
    coming = named_load[time.between("2023-02-14", "2023-02-15 23:00")].drop(columns="load")
    coming.to_csv(tmp_path / "coming.csv", index=False)
    table = hl.run_forecast(
        named_load[time < "2023-02-14"],
        weather_forecast=tmp_path / "coming.csv",
        models=["adaptive"],
        with_quantiles=False,
    )
    expected = run.forecasts.query("model == 'adaptive' and holiday == 'Feast'")
    np.testing.assert_allclose(table["forecast"], expected["forecast"], rtol=1e-9)


def test_the_report_lists_the_errors_by_holiday(run, tmp_path):
    html = write_report(run, tmp_path).read_text()
    section = html[html.index('<section id="holidays">') : html.index('<section id="peaks">')]
    row = next(line for line in io.StringIO(section) if ">Feast<" in line)
    feast = run.forecasts.query("model == 'adaptive' and holiday == 'Feast'")
    mape = 100 * (feast["forecast"] / feast["actual"] - 1).abs().mean()
    assert f">{mape:.2f}" in row
    assert "All other days" in section


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("apart", [False, True])
def test_names_survive_an_import_and_a_tidy_file(named_load, tmp_path, suffix, apart):
    given = named_load[named_load["time"] >= "2023-02-01"]
    fleet = pd.concat([given.assign(series=name) for name in "ab"])
    if apart:
        fleet = fleet.assign(holiday=fleet["holiday"].notna().to_numpy(), holiday_name=fleet["holiday"].array)
    fleet.to_csv(tmp_path / "given.csv", index=False)
    write_tidy(hl.read_data(tmp_path / "given.csv"), tmp_path / f"tidy.{suffix}")
    found = hl.read_data(tmp_path / f"tidy.{suffix}")
    assert found["holiday"].dtype == bool
    assert found["holiday_name"].fillna("").tolist() == 2 * given["holiday"].fillna("").tolist()


@pytest.mark.parametrize("yes", [True, 1, "yes", "Holiday"])
def test_a_plain_yes_is_no_name(named_load, yes):
    given = named_load.tail(500)
    found = tidy_frame(given.assign(holiday=given["holiday"].map(lambda _: yes, na_action="ignore")))
    assert found["holiday"].sum() == 72
    assert "holiday_name" not in found
