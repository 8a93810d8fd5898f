# Should a team that buys a vendor's forecast switch? The data, the vendor and the logged model are simulated:
#   pip install . statsforecast mlforecast lightgbm
#   python examples/switch_data.py
#   hybridload backtest examples/switch.yaml
data: switch-data/load.parquet
weather: forecast
issue_time: "10:00"
last_days: 28
models: [vendor, mstl, lightgbm, logged, ensemble]
incumbent: vendor
prices: {under: 80, over: 20, currency: EUR}
custom:
  vendor:
    file: switch-data/vendor.csv
    knows: the true load, with simulated errors
  mstl:
    use: statsforecast.models:MSTL
    params: {season_length: [24, 168]}
    train_days: 56
  lightgbm:
    use: mlforecast:MLForecast
    params:
      models: {use: "lightgbm:LGBMRegressor", params: {verbose: -1}}
      lags: [48, 168]
      date_features: [hour, day_of_week]
    needs: [temperature, holiday]
    refit_every: 7
  logged:
    use: models:/example-load@champion
