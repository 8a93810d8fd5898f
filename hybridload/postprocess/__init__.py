"""What is made of forecasts and their past errors: the guard, the ensemble, quantiles and totals."""
