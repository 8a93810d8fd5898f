"""Backtest day-ahead electricity load forecasts."""
