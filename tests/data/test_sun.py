import numpy as np
import pandas as pd
import pytest

from hybridload.config import Experiment
from hybridload.data.dataset import build_dataset


@pytest.mark.parametrize(
    ("zone", "settings", "day", "noon", "latitude"),
    [
        ("Europe/Paris", {}, "2021-06-21", 13.87, 48.87 - 23.44),
        ("Australia/Melbourne", {}, "2021-06-21", 12.37, 37.82 + 23.44),
        ("UTC", {"latitude": 0, "longitude": -30}, "2021-11-03", 13.73, 15.1),
    ],
)
def test_when_the_place_is_known_then_the_sun_peaks_when_and_where_almanacs_say(
    zone, settings, day, noon, latitude
):
    frame = pd.DataFrame({"time": pd.date_range(day, periods=288, freq="5min", tz=zone), "load": 1.0})
    height = build_dataset(frame, Experiment(**settings)).sun[0]
    assert (height.argmax() + 0.5) / 12 == pytest.approx(noon, abs=0.06)
    assert np.degrees(np.arcsin(height.max())) == pytest.approx(90 - latitude, abs=0.4)
