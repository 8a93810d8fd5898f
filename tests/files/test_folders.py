import hashlib
import shutil

import numpy as np
import pandas as pd
import pytest

from hybridload.errors import InputError
from hybridload.files import importing, read_data


@pytest.fixture
def france(write, tmp_path, monkeypatch):
    """A made-up folder in the layout of the French one: a day of load a year, a day of weather a month."""
    monkeypatch.setenv("HYBRIDLOAD_HOME", str(tmp_path / "home"))
    ends = ";".join(f"{n // 2:02d}:{n % 2 * 30:02d}" for n in range(1, 49))
    paths = []
    for year in (2001, 2002, 2003):
        lines = [f"Date;Type de données;{ends}", f"01/01/{year};;" + ";".join(["50000"] * 48)]
        paths.append(write(lines, f"france/rte/{year}.csv"))
    for month in ("01", "02", "03"):
        lines = [
            "numer_sta;date;t;n",
            *(f"07149;2002{month}01{hour:02d}0000;280;5" for hour in range(0, 24, 3)),
        ]
        paths.append(write(lines, f"france/synop/synop.2002{month}.csv"))
    folder = tmp_path / "france"
    sums = [
        f"{hashlib.sha256(p.read_bytes()).hexdigest()}  {p.relative_to(folder).as_posix()}" for p in paths
    ]
    write(sums, "france/SHA256SUMS")
    return folder


def test_when_french_years_are_read_then_they_match_the_reference(real_data, tmp_path):
    for file in (real_data / "france").glob("*/*"):
        if "1996" in file.name or "1997" in file.name:
            shutil.copy(file, tmp_path)
    frame = read_data(tmp_path)
    reference = pd.read_parquet(real_data / "reference/france_curves.parquet")[: 731 * 48]
    assert list(frame["time"]) == list(pd.date_range("1996-01-01", "1997-12-31 23:30", freq="30min"))
    assert np.array_equal(frame["load"], reference["load"])
    for column, rounding in (("temperature", 0.01), ("cloud_cover", 0.1)):
        assert ((frame[column] - reference[column]).abs() < rounding).mean() > 0.995
    assert frame.attrs["country"] == "FR"


def test_when_a_real_workbook_is_truncated_then_it_is_named(real_data, write):
    whole = next((real_data / "france/rte").iterdir()).read_bytes()
    for kept in (600, len(whole) // 2, len(whole) - 3000):
        with pytest.raises(InputError, match=r"cut\.xls.*truncated"):
            read_data(write(whole[:kept], "cut.xls"))


@pytest.mark.parametrize("name", ["rte/2002.csv", "synop/synop.200203.csv"])
def test_when_a_listed_file_is_missing_then_it_is_named(france, name):
    (france / name).unlink()
    with pytest.raises(InputError, match=f"{name} is missing"):
        read_data(france)


@pytest.mark.parametrize(
    ("name", "period"), [("rte/2002.csv", "2002"), ("synop/synop.200202.csv", "2002-02")]
)
def test_when_a_middle_file_is_missing_and_none_is_listed_then_its_period_is_named(france, name, period):
    (france / name).unlink()
    (france / "SHA256SUMS").unlink()
    with pytest.raises(InputError, match=f"for {period} is missing"):
        read_data(france)


def test_when_a_user_keeps_only_some_years_then_they_are_read(france):
    (france / "rte/2001.csv").unlink()
    assert read_data(france)["time"].iloc[0] == pd.Timestamp("2002-01-01")


def test_when_a_file_changes_then_the_cache_does_not_hide_it(france):
    read_data(france)
    path = france / "rte/2001.csv"
    path.write_bytes(path.read_bytes().replace(b"50000", b"60000"))
    with pytest.raises(InputError, match=r"2001\.csv does not match its checksum"):
        read_data(france)
    (france / "SHA256SUMS").unlink()
    assert read_data(france)["load"].iloc[0] == 60000


def test_when_a_folder_is_read_again_then_the_cache_answers_unless_it_is_damaged(france, monkeypatch):
    first = read_data(france)
    with monkeypatch.context() as patch:
        patch.delattr(importing, "_import")
        again = read_data(france)
    pd.testing.assert_frame_equal(again, first)
    assert again.attrs == first.attrs
    (entry,) = (france.parent / "home/data").iterdir()
    entry.write_bytes(entry.read_bytes()[:200])
    pd.testing.assert_frame_equal(read_data(france), first)
