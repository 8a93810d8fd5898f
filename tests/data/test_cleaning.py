import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridload.config.experiment import Experiment, SimulationSettings
from hybridload.data.cleaning import find_faults
from hybridload.data.curves import to_curves
from hybridload.data.dataset import build_dataset
from hybridload.data.simulator import simulate

CLEAN = simulate(SimulationSettings(first_year=2009)).set_index("time")["load"]


def curves_of(load):
    return to_curves(load.rename("load").reset_index())


def cleaned(load):
    return build_dataset(load.rename("load").reset_index(), Experiment()).load


def test_when_the_load_is_clean_then_nothing_is_touched():
    np.testing.assert_array_equal(cleaned(CLEAN).values.ravel(), CLEAN)


@pytest.mark.parametrize(
    ("start", "count", "spoil", "kind"),
    [
        ("2009-06-10 08:00", 6, lambda v: np.nan, "gap"),
        ("2009-06-10 00:00", 96, lambda v: np.nan, "gap"),
        ("2009-06-10 22:00", 9, lambda v: 0, "zero"),
        ("2009-06-10 08:00", 1, lambda v: v * 1.4, "spike"),
        ("2009-06-10 00:00", 2, lambda v: v * 0.4, "spike"),
        ("2009-06-10 23:30", 1, lambda v: -v, "spike"),
        ("2009-06-10 08:00", 12, lambda v: CLEAN["2009-06-10 07:30"], "stuck"),
        ("2009-10-25 02:00", 2, lambda v: 2 * v, "doubled hour"),
    ],
)
def test_when_a_fault_is_planted_then_it_is_listed_and_repaired(start, count, spoil, kind):
    load, span = CLEAN.copy(), pd.date_range(start, periods=count, freq="30min")
    load[span] = spoil(load[span])
    found = find_faults(curves_of(load))
    assert found[["start", "kind", "intervals"]].to_numpy().tolist() == [[span[0], kind, count]]
    np.testing.assert_allclose(cleaned(load).values.ravel(), CLEAN, rtol=0.08)


def test_when_two_rows_disagree_then_neither_is_believed():
    load = pd.concat([CLEAN, CLEAN.iloc[[5000]] + 100]).sort_index()
    found = find_faults(curves_of(load))
    assert found[["start", "kind"]].to_numpy().tolist() == [[CLEAN.index[5000], "conflicting duplicates"]]


def test_when_the_level_shifts_for_good_then_it_is_kept():
    assert find_faults(curves_of(CLEAN + 30000 * (CLEAN.index >= "2009-06-10 09:00"))).empty


@given(seed=st.integers(0, 999), days=st.integers(10, 39))
def test_when_later_days_are_cut_off_then_earlier_repairs_stay_the_same(seed, days):
    random = np.random.default_rng(seed)
    load = CLEAN.iloc[: 40 * 48].copy()
    load.iloc[random.integers(48, len(load), 60)] *= random.choice([np.nan, 0, 3], 60)
    whole, cut = (cleaned(part).values for part in (load, load.iloc[: days * 48]))
    assert np.isfinite(whole).all()
    np.testing.assert_array_equal(whole[:days], cut)


def test_when_the_real_british_load_is_checked_then_its_known_faults_are_found(real_data):
    frame = pd.read_parquet(real_data / "tidy" / "gb_england_wales_2011_2016.parquet")
    found = find_faults(to_curves(frame))
    assert (found["kind"] == "zero").sum() == 7
    assert found.loc[found["kind"] != "zero", "start"].dt.strftime("%F").tolist() == ["2012-01-30"]


@pytest.mark.parametrize(
    "load",
    [
        (CLEAN / 5000).round(),
        0 * CLEAN + 5,
        CLEAN * np.sin((CLEAN.index.hour + CLEAN.index.minute / 60 - 6) / 12 * np.pi).to_numpy().clip(0),
    ],
)
def test_when_a_meter_is_coarse_or_the_load_rests_then_flat_readings_are_kept(load):
    assert (cleaned(load).faults > 0).mean() < 0.01


def test_when_a_coarse_meter_freezes_through_the_days_usual_swing_then_it_is_stuck():
    load = (CLEAN / 3000).round()
    load["2009-06-10":"2009-06-11"] = 15
    found = find_faults(curves_of(load))
    assert found.loc[found["kind"] == "stuck", "intervals"].max() >= 90


@pytest.mark.parametrize("shift", [0, -45_000])
def test_when_a_meter_reads_noise_around_zero_then_it_is_not_load(shift):
    load = CLEAN + shift
    dead = (load.index >= "2009-02-10 09:00") & (load.index < "2009-02-12 15:00")
    load[dead] = np.random.default_rng(0).normal(0, 5, dead.sum())
    assert (cleaned(load).faults.ravel()[dead] > 0).all()


def test_when_a_load_is_switched_on_and_off_each_day_then_its_zeros_are_kept():
    lamps = 0 * CLEAN + 0.01 * ((CLEAN.index.hour < 7) | (CLEAN.index.hour > 18))
    assert not cleaned(lamps).faults[14:].any()


@pytest.mark.parametrize(("value", "share"), [(0, 0.02), (1e9, 0.005)])
def test_when_a_meter_often_drops_out_or_sends_a_code_then_that_does_not_become_a_habit(value, share):
    faulty = np.random.default_rng(0).random(len(CLEAN)) < share
    faulty[: 7 * 48] = False
    assert (cleaned(CLEAN.mask(faulty, value)).faults.ravel()[faulty] > 0).mean() > 0.97
