"""Reports: functions of a finished run."""

from hybridload.report.backtest import leaderboard_markdown, write_report

__all__ = ["leaderboard_markdown", "write_report"]
