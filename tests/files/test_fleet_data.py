"""However a fleet is stored, each series is read the same."""

import re

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hybridload.cli.main import main
from hybridload.errors import InputError
from hybridload.files import fleet_files, limits, read_data
from hybridload.files.fleet_data import fleet_from_path
from tests.fleets import stacked, zones

ZONES = zones(["01", "b c", "z"], since="2009-12-10")
FRAME = stacked(ZONES)


def by_file(write, suffix):
    def store(path):
        path.mkdir()
        for name, rows in ZONES.items():
            write(rows, path / f"{name}.{suffix}", index=False)

    return store


LAYOUTS = {
    "a row group a series.parquet": lambda path: FRAME.to_parquet(path, row_group_size=len(FRAME) // 3),
    "by time.parquet": lambda path: FRAME.sort_values("time").to_parquet(path),
    "categories.parquet": lambda path: FRAME.assign(
        series=pd.Categorical(FRAME["series"], ["z", "unused", "01", "b c"])
    ).to_parquet(path, row_group_size=500),
    "by series": lambda path: FRAME.to_parquet(path, partition_cols=["series"]),
    "by week": lambda path: FRAME.assign(week=FRAME["time"].dt.day // 7).to_parquet(
        path, partition_cols=["week"]
    ),
    "parquet files": by_file(pd.DataFrame.to_parquet, "parquet"),
    "csv files": by_file(pd.DataFrame.to_csv, "csv.gz"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_when_a_fleet_is_stored_in_any_layout_then_its_series_come_back(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(fleet_files, "BATCH_ROWS", 400)
    LAYOUTS[layout](tmp_path / layout)
    fleet = fleet_from_path(tmp_path / layout, None)
    assert list(fleet.readers) == list(ZONES)
    for name in ZONES:
        expected = FRAME[FRAME["series"] == name].reset_index(drop=True)
        pd.testing.assert_frame_equal(fleet.take(name).frame()[list(expected)], expected)


def test_when_series_are_numbered_then_the_numbers_name_them(tmp_path):
    FRAME.assign(series=FRAME["series"].map({"01": 7, "b c": 30, "z": 7000})).to_parquet(
        tmp_path / "f.parquet"
    )
    fleet = fleet_from_path(tmp_path / "f.parquet", None)
    assert list(fleet.readers) == ["30", "7", "7000"]
    assert fleet.take("30").frame()["load"].tolist() == ZONES["b c"]["load"].tolist()


def test_when_the_files_are_periods_of_one_series_then_they_are_no_fleet(tmp_path):
    rows = ZONES["z"]
    rows.iloc[:300].to_csv(tmp_path / "first.csv", index=False)
    rows.iloc[100:].to_csv(tmp_path / "second.csv", index=False)
    assert fleet_from_path(tmp_path, None) is None


def test_when_a_partition_is_damaged_then_only_its_series_is_lost(tmp_path):
    LAYOUTS["by series"](tmp_path)
    next((tmp_path / "series=01").iterdir()).write_bytes(b"PAR1")
    fleet = fleet_from_path(tmp_path, None)
    assert list(fleet.readers) == ["b c", "z"]
    with pytest.raises(InputError, match=r"series=01.*damaged"):
        fleet.take("01")


def test_when_a_fleet_is_past_the_limits_as_a_whole_then_it_is_still_read_by_series(tmp_path, monkeypatch):
    FRAME.to_parquet(path := tmp_path / "fleet.parquet")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    assert len(read_data(path)) == len(FRAME)
    monkeypatch.setattr(limits, "MAX_CELLS", FRAME.size // 2)
    assert len(fleet_from_path(path, None).take("z").frame()) == len(ZONES["z"])
    with pytest.raises(InputError, match="limit"):
        read_data(path)


def test_when_pyarrow_wrote_the_fleet_then_its_attributes_are_kept(tmp_path):
    pq.write_table(pa.Table.from_pandas(FRAME), tmp_path / "fleet.parquet")
    assert fleet_from_path(tmp_path / "fleet.parquet", None).take("z").frame().attrs["simulated"] is True


@pytest.mark.parametrize("layout", ["by time.parquet", "csv files"])
def test_when_a_fleet_is_checked_then_it_is_a_series_at_a_time(tmp_path, monkeypatch, capsys, layout):
    LAYOUTS[layout](tmp_path / layout)
    monkeypatch.setattr(limits, "MAX_CELLS", 2 * FRAME.size // 3)
    assert main(["data", "check", str(tmp_path / layout), "--page", str(tmp_path / "page.html")]) == 0
    assert re.findall(r"(?m), series ([\w ]*\w)", capsys.readouterr().out) == list(ZONES)
    assert all(f"series {name}</h2>" in (tmp_path / "page.html").read_text("utf-8") for name in ZONES)
    assert main(["data", "check", str(tmp_path / layout), "--series", "b c"]) == 0
    assert capsys.readouterr().out.count(", series ") == 1


@pytest.mark.parametrize("layout", ["by series", "csv files"])
def test_when_series_are_named_like_documents_then_they_stay_and_what_is_skipped_is_named(tmp_path, layout):
    names = {"01": "licensed_premises", "b c": "metadata_centre", "z": "readme"}
    if layout == "by series":
        FRAME.replace({"series": names}).to_parquet(tmp_path, partition_cols=["series"])
    else:
        for name, rows in ZONES.items():
            rows.to_csv(tmp_path / f"{names[name]}.csv", index=False)
    (tmp_path / "LICENSE.txt").write_text("Some terms.")
    (unfinished := tmp_path / "_temporary" / "series=half").mkdir(parents=True)
    ZONES["z"].to_parquet(unfinished / "0.parquet")
    fleet = fleet_from_path(tmp_path, None)
    assert list(fleet.readers) == list(names.values())
    notes = " ".join(fleet.take("readme").frame().attrs["notes"])
    assert "'LICENSE.txt'" in notes and "'_temporary'" in notes
