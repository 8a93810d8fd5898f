"""Forecast the coming days: a backtest of days whose load is not known yet."""

from hybridload.forecasting.fleet import prepare_forecast
from hybridload.forecasting.make import make_forecast
from hybridload.forecasting.plan import ForecastRequest, issued
from hybridload.forecasting.read_and_plan import open_forecast

__all__ = ["ForecastRequest", "issued", "make_forecast", "open_forecast", "prepare_forecast"]
