"""Forecast the coming days: a backtest of days whose load is not known yet."""

from hybridload.forecasting.make import make_forecast
from hybridload.forecasting.plan import issued
from hybridload.forecasting.prepare import PlannedForecast, prepare_forecast
from hybridload.forecasting.read_and_plan import open_forecast
from hybridload.forecasting.request import ForecastRequest

__all__ = [
    "ForecastRequest",
    "PlannedForecast",
    "issued",
    "make_forecast",
    "open_forecast",
    "prepare_forecast",
]
