"""Forecast the coming days: a backtest of days whose load is not known yet."""

from hybridload.forecasting.fleet import prepare_forecast
from hybridload.forecasting.plan import Request, issued, plan_forecast

__all__ = ["Request", "issued", "plan_forecast", "prepare_forecast"]
