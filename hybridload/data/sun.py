"""Where the sun stands in each slot."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hybridload.config import Experiment
from hybridload.data import regions
from hybridload.data.calendar import Calendar
from hybridload.data.curves import Curves

USUAL_LATITUDE = 45.0  # where nothing tells the place


def place_of(
    experiment: Experiment, attrs: Mapping[Any, Any], country: str | None, timezone: str | None
) -> tuple[float, float | None]:
    """Latitude and longitude: as set, else as the data states them, else those of the zone's own city."""
    south = experiment.calendar.hemisphere == "south"
    city = regions.coordinates(country, timezone) or (-USUAL_LATITUDE if south else USUAL_LATITUDE, None)
    latitude, longitude = (
        next((each for each in (getattr(experiment, name), attrs.get(name)) if each is not None), usual)
        for name, usual in zip(("latitude", "longitude"), city, strict=True)
    )
    return float(latitude or 0), longitude


def sun_height(curves: Curves, calendar: Calendar, latitude: float, longitude: float | None) -> np.ndarray:
    """The sine of the sun's elevation (D, S) at mid-slot, by Spencer's series of 1971.

    Without a longitude or a zone, the sun is highest at noon, or an hour later in summer time.
    """
    year = 2 * np.pi * (calendar.day_of_year[:, None] - 0.5) / 365.25
    waves = np.stack(
        [np.ones_like(year), *(wave(k * year) for k in (1, 2) for wave in (np.cos, np.sin))], axis=2
    )
    declination = waves @ (0.006918, -0.399912, 0.070257, -0.006758, 0.000907)
    early = waves @ (0.000075, 0.001868, -0.032077, -0.014615, -0.040849)  # the equation of time
    if longitude is None or curves.intervals["time"].dt.tz is None:
        hours = (np.arange(curves.slots) + 0.5) * curves.step / 60 - calendar.summer_time[:, None]
    else:
        hours = (curves.ends - 30 * curves.step) % 86400 / 3600 + longitude / 15
    angle = np.pi * (hours / 12 - 1) + early
    north = np.radians(latitude)
    return np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(angle)
