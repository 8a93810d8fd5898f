"""Backtests in MLflow: a parent run for each, and a child run for each model. MLflow is imported on use."""

from hybridload.tracking.tracker import Tracker, fetch_run

__all__ = ["Tracker", "fetch_run"]
