"""For each key of an experiment: another value, and settings under which it must change the result."""

import numpy as np


class Probe:
    """A user's model whose forecast depends on its parameter, its last fit and all that it is shown."""

    def __init__(self, times=1.0):
        self.times = times

    def fit(self, view):
        self.fitted = view.target

    def predict(self, view):
        shown = [*view.inputs.values(), *view.past_inputs.values(), view.sun[:, 9], view.calendar.holiday]
        extra = sum(np.nanmean(values[: view.target + view.horizon]) for values in shown) + self.fitted
        return np.tile(self.times * view.load[view.complete - 1] + extra, (view.horizon, 1))


def lowest(history, future):
    return [history["load"].min()] * len(future)


def highest(history, future):
    return [history["load"].max()] * len(future)


PROBE = {"models": "mine", "custom.mine.use": f"{__name__}:Probe"}
RIDGE = {"models": "mine", "custom.mine.use": "sklearn.linear_model:Ridge"}
VENDOR = {"models": "mine", "custom.mine.file": "<vendor>"}
SIMULATED = {"data": None, "simulation.first_year": 2009, "simulation.step_minutes": 60}
FORECAST_WEATHER = {"weather": "forecast", "weather_archive": "<archive>"}
ENSEMBLE = {"models": "ensemble", "ensemble.members": "naive,EST", "ensemble.window_days": 7}
H1 = {"models": "H1"}
LONG = SIMULATED | H1 | {"simulation.first_year": 2006}  # classes and trends need years
PRICES = {"prices.under": 80, "prices.over": 20}

SPOILED = {
    "name": ("other", {}),
    "data": ("<other data>", {}),
    "query": ("SELECT 1", {}),
    "simulation.seed": (2, SIMULATED),
    "simulation.first_year": (2008, SIMULATED | H1),
    "simulation.last_year": (2010, SIMULATED),
    "simulation.step_minutes": (20, SIMULATED),
    "simulation.issues_a_day": (2, SIMULATED | PROBE | {"weather": "forecast", "simulation.issues_a_day": 4}),
    "series": (["nort"], {}),
    "totals": ({"both": ["north", "south"]}, {}),
    "country": ("US", PROBE),
    "timezone": ("Asia/Tokyo", {}),
    "latitude": (-30, PROBE),
    "longitude": (100, PROBE),
    "step_minutes": (60, SIMULATED | {"simulation.step_minutes": 20}),
    "calendar.weekend": (["Mon", "Tue"], H1),
    "calendar.hemisphere": ("south", LONG | {"hybrid.min_pairs": 4}),
    "calendar.segments": ([[1, 2, 3, 4, 5, 6], [7, 8, 9, 10, 11, 12]], LONG),
    "calendar.holidays": (["2009-12-14"], H1),
    "calendar.bridge_days_as_class": (True, H1 | {"calendar.holidays": ["2009-12-15"]}),
    "calendar.special_days": ({"tariff": ["2009-12-14", "2009-12-15"]}, H1),
    "cleaning": ("gaps", {"data": "<spiked data>"}),
    "outages": (["2009-12-08"], {}),
    "start": ("2009-12-10", {}),
    "end": ("2009-12-10", {}),
    "last_days": (3, {}),
    "years": ([2009], {}),
    "models": ("EST", {}),
    "horizon": (2, {}),
    "refit_every": (5, PROBE),
    "weather": ("forecast", PROBE | {"weather_archive": "<archive>"}),
    "weather_archive": ("<archive>", PROBE | {"weather": "day-ahead"}),
    "correct_weather": (False, PROBE | FORECAST_WEATHER),
    "weather_cost": (True, PROBE | FORECAST_WEATHER),
    "inputs": ({"price": "ahead"}, PROBE),
    "issue_time": ("10:00", PROBE),
    "updates": (["12:00"], {}),
    "load_delay": ("2h", PROBE),
    "guard": (False, PROBE | {"custom.mine.params": {"times": -1}}),
    "floor": (1e5, {}),
    "cap": (1e3, {}),
    "grid": ({"hybrid.dimension": [1, 2]}, H1),
    "paper_figures": (True, {}),
    "incumbent": ("EST", {}),
    "prices.under": (5, PRICES),
    "prices.over": (300, PRICES),
    "prices.currency": ("EUR", PRICES),
    "rank_by": ("mae", {}),
    "rank_days": ("all", SIMULATED | {"simulation.first_year": 2002, "rank_days": "regular"}),
    "trend.form": ("additive", LONG),
    "trend.splines": (5, LONG),
    "trend.tensor_splines": (4, LONG),
    "hybrid.dimension": (1, H1),
    "hybrid.vote_grid": ("even", LONG | {"hybrid.min_dimension": 0}),
    "hybrid.min_dimension": (9, H1),
    "hybrid.max_dimension": (1, H1),
    "hybrid.eigenvalues": (2, H1 | {"hybrid.min_dimension": 0}),
    "hybrid.regressor_scores": (2, H1),
    "hybrid.basis": ("whitened", H1),
    "hybrid.selection": ("AIC", H1),
    "hybrid.standardise": (False, H1),
    "hybrid.min_pairs": (100, LONG),
    "sarima.order": ([2, 0, 0], {"models": "SARIMA"}),
    "sarima.daily_order": ([1, 0, 0], {"models": "SARIMA"}),
    "sarima.weekly_order": ([0, 1, 0], {"models": "SARIMA"}),
    "operator.bias_days": (3, {}),
    "adaptive.half_life_days": (14, {"models": "adaptive"}),
    "gp.history_days": (56, {"models": "GP"}),
    "gbm.trees": (3, {"models": "GBM"}),
    "gbm.leaves": (2, {"models": "GBM"}),
    "gbm.learning_rate": (0.5, {"models": "GBM"}),
    "gbm.refit_days": (3, {"models": "GBM"}),
    "gbm.history_days": (56, SIMULATED | {"models": "GBM"}),
    "pooled.trees": (2, {"models": "pooled"}),
    "pooled.refit_days": (11, {"models": "pooled"}),
    "pooled.half_life_days": (7, {"models": "pooled"}),
    "ensemble.members": ("naive", ENSEMBLE),
    "ensemble.window_days": (9, ENSEMBLE),
    "quantiles.levels": ([0.3], {}),
    "quantiles.window_days": (14, {"quantiles.levels": [0.3]}),
    "custom.NAME.use": ("sklearn.linear_model:LinearRegression", RIDGE),
    "custom.NAME.predict": (
        f"{__name__}:highest",
        {"models": "mine", "custom.mine.predict": f"{__name__}:lowest"},
    ),
    "custom.NAME.params": ({"times": 1.1}, PROBE),
    "custom.NAME.folder": ("absent", PROBE),
    "custom.NAME.watch": (["absent.txt"], PROBE),
    "custom.NAME.needs": (["wind_speed"], PROBE | {"models": "mine,naive"}),
    "custom.NAME.refit_every": (5, PROBE),
    "custom.NAME.train_days": (28, RIDGE),
    "custom.NAME.per_slot": (False, RIDGE),
    "custom.NAME.file": ("<other vendor>", VENDOR),
    "custom.NAME.column": ("forecst", VENDOR),
    "custom.NAME.timezone": ("Asia/Tokyo", VENDOR | {"custom.mine.file": "<zoneless vendor>"}),
    "custom.NAME.time_columns": (["absent"], VENDOR),
    "custom.NAME.series_column": ("absent", VENDOR),
    "custom.NAME.issue_column": ("absent", VENDOR),
    "custom.NAME.horizon_column": ("absent", VENDOR),
    "custom.NAME.sheet": ("absent", VENDOR),
    "custom.NAME.unit": ("kW", VENDOR),
    "custom.NAME.interval": ("end", VENDOR),
    "custom.NAME.date_order": ("dmy", VENDOR),
    "custom.NAME.decimal": (",", VENDOR),
    "custom.NAME.separator": (";", VENDOR),
    "custom.NAME.encoding": ("utf-16", VENDOR),
    "custom.NAME.knows": ("all", PROBE),
    "deliver": ({"url": "desk", "models": "absent"}, {}),
    "schedule.cron": ("0 7 * * *", {}),
    "schedule.forecast_cron": ("0 7 * * *", {}),
    "schedule.forecast_weather": (["tomorrow.csv"], {}),
    "schedule.timezone": ("Europe/Paris", {}),
    "schedule.folder": ("elsewhere", {}),
    "schedule.max_worsening_percent": (5, {}),
    "schedule.max_data_age_hours": (5, {}),
    "schedule.acknowledged": (["abc"], {}),
    "schedule.keep_runs_days": (5, {}),
}
