"""A seeded, France-like grid. Its load and weather are simulated, not measured."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hybridload.config.experiment import CalendarSettings, SimulationSettings
from hybridload.data.calendar import build_calendar
from hybridload.inputs import WEATHER

# A simulated forecast's standard error about three days ahead.
FORECAST_ERRORS = {"temperature": 1.8, "cloud_cover": 22.0, "dew_point": 1.8, "humidity": 9.0}
RELATIVE_ERROR = 0.3  # of any other input


def simulate(settings: SimulationSettings | None = None) -> pd.DataFrame:
    """A tidy table with heating that lags the weather, seasonal day shapes, holidays and correlated noise."""
    settings = settings or SimulationSettings()
    days = np.arange(f"{settings.first_year}-01-01", f"{settings.last_year + 1}-01-01", dtype="datetime64[D]")
    slots = 1440 // settings.step_minutes
    calendar = build_calendar(days, CalendarSettings(), "FR")
    random = np.random.default_rng(settings.seed)
    hour = (np.arange(slots) + 0.5) * 24 / slots  # (S,)
    winter = np.cos(2 * np.pi * (calendar.day_of_year[:, None] - 15) / 365.25)  # (D, 1)

    def smooth(values: np.ndarray, hours: float) -> np.ndarray:
        keep = np.exp(-24 / slots / hours)
        flat = values.ravel()
        return lfilter([1 - keep], [1, -keep], flat, zi=[keep * flat[0]])[0].reshape(values.shape)

    def noise(hours: float) -> np.ndarray:
        """An AR(1) process of unit variance that forgets in about `hours`."""
        keep = np.exp(-24 / slots / hours)
        shocks = random.standard_normal(len(days) * slots)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], shocks).reshape(len(days), slots)

    def bump(centre: float | np.ndarray, width: float) -> np.ndarray:
        return np.exp((np.cos(2 * np.pi * (hour - centre) / 24) - 1) * (24 / (2 * np.pi * width)) ** 2)

    cloud = np.clip(62 + 12 * winter + 24 * smooth(noise(30), 3), 0, 100)
    swing = (3.2 - 1.3 * winter) * (1.5 - cloud / 100) * np.cos(2 * np.pi * (hour - 15) / 24)
    temperature = 12.3 - 7.6 * winter + swing + 3.2 * smooth(noise(110), 8)

    felt = 0.3 * smooth(temperature, 3) + 0.7 * smooth(temperature, 36)
    heating = 1450 * 1.5 * np.logaddexp(0, (14.5 - felt) / 1.5)
    cooling = 380 * np.logaddexp(0, felt - 20)
    working = np.select(
        [calendar.holiday | calendar.rest_day, calendar.weekend, calendar.bridge], [0.0, 0.3, 0.65], 1.0
    )
    working *= np.select([calendar.offset < 0, np.isin(calendar.offset, (3, 4, 5))], [0.7, 0.68], 1.0)
    at_work = smooth(working[:, None] * (0.45 + 0.62 * bump(10, 2.6) + 0.5 * bump(16, 2.6)), 1.2)
    evening = (3300 + 2300 * winter) * bump(20.6 - 1.8 * winter, 1.3)
    household = 33000 - 4200 * bump(4.5, 2) + 3200 * bump(12.5, 2.2) + 2800 * bump(23, 0.8) + evening
    lighting = 22 * (cloud - 60) * bump(13, 4)
    growth = 1 + 0.016 * np.arange(len(days))[:, None] / 365.25
    load = (household + 11000 * at_work + heating + cooling + lighting) * growth
    load *= np.exp(0.008 * noise(200) + 0.005 * noise(6) + 0.0015 * noise(0.3))

    frame = pd.DataFrame(
        {
            "time": pd.date_range(days[0], periods=load.size, freq=f"{settings.step_minutes}min", unit="us"),
            "load": load.ravel(),
            "temperature": temperature.ravel(),
            "cloud_cover": cloud.ravel(),
        }
    )
    frame.attrs = {"name": "Simulated France-like grid", "country": "FR", "simulated": True, "notes": []}
    return frame


def simulate_archive(
    frame: pd.DataFrame, issues_a_day: int = 4, days: int = 7, seed: int = 1
) -> pd.DataFrame:
    """Simulated hourly forecasts of the frame's weather, `days` long, whose error grows with lead time."""
    if "series" in frame:
        parts = frame.groupby("series", sort=False, observed=True)
        archives = [
            simulate_archive(rows.drop(columns="series"), issues_a_day, days, seed).assign(series=name)
            for name, rows in parts
        ]
        return pd.concat(archives, ignore_index=True)
    names = [name for name in WEATHER if name in frame]
    truth = frame.groupby("time")[names].last().asfreq("h")
    issues = np.arange(0, len(truth), 24 // issues_a_day)
    hours = np.arange(24 * days)
    at = issues[:, None] + hours
    inside = at < len(truth)
    archive = pd.DataFrame({"issued_at": truth.index[(at - hours)[inside]], "time": truth.index[at[inside]]})
    keep = np.exp(-1 / 12)
    for index, name in enumerate(names):
        shocks = np.random.default_rng([seed, index]).standard_normal(at.shape)
        error = lfilter([np.sqrt(1 - keep**2)], [1, -keep], shocks) * (0.3 + 0.25 * hours / 24)
        values = truth[name].to_numpy()[at[inside]]
        values = values + error[inside] * FORECAST_ERRORS.get(name, RELATIVE_ERROR * values)
        archive[name] = values.clip(WEATHER[name].low, WEATHER[name].high)
    archive.attrs = {"simulated": True}
    return archive
