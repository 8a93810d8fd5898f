"""The rolling backtest: plan the blocks, forecast them, assemble the forecast table."""
