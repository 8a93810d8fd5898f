"""Forecast the coming days: a backtest of days whose load is not known yet."""

from hybridload.forecasting.fleet import prepare_forecast
from hybridload.forecasting.make import make_forecast
from hybridload.forecasting.opening import open_forecast
from hybridload.forecasting.plan import ForecastRequest, issued

__all__ = ["ForecastRequest", "issued", "make_forecast", "open_forecast", "prepare_forecast"]
