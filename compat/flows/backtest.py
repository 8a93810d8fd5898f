"""Another name of `hybridload.flows.backtest`, which stored programs may import."""

from hybridload.flows.backtest import RunKept, run_backtest

__all__ = ["RunKept", "run_backtest"]
