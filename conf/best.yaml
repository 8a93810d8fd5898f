# The paper's models and those beyond it, with quantiles, for any grid. With no --data, it runs on a simulated one.
simulation: {seed: 1, first_year: 1996, last_year: 2009}
models: [H1, H2, H3, H4, oracle, base, SARIMA, GSARIMA, EST, naive, H5, adaptive, GP, GBM, pooled, ensemble]
# No weather past the target day, so that `hybridload forecast` gives the backtest's own forecast.
weather: observed-day
quantiles:
  levels: [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
