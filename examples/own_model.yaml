# Your own model and a scikit-learn regressor beside two built-in ones, on the simulated grid.
extends: demo
last_days: 56
models: [mine, ridge, H2, naive]
custom:
  mine:
    use: own_model.py:SameWeekday
    params: {weeks: 2}
    needs: [temperature]
  ridge:
    use: sklearn.linear_model:Ridge
    params: {alpha: 0.1}
    refit_every: 7
