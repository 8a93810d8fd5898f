"""The singular value decomposition and the choice of its dimension (sections 3.1 and 3.2)."""

import numpy as np
from markupsafe import Markup

from hybridload.explain.drawing import BLUE, GREY, RED, TIME, bundle, dots, nth_line, time_axis
from hybridload.explain.hybrid import HybridExplanation, Stage
from hybridload.models.paper.dimension import NEGLIGIBLE, ratio_dimension
from hybridload.report import page

SHOWN = 4  # further functions wait in the legend


def singular(day: HybridExplanation, stage: Stage) -> Markup:
    fit = stage.step.regression
    width = len(stage.hours)
    settings = day.experiment.hybrid
    values = fit.eigenvalues[: max(settings.eigenvalues, fit.dimension)]
    values = np.sqrt(values[values > NEGLIGIBLE * values[0]])
    order = np.arange(1, len(values) + 1)
    r = fit.dimension
    spectrum = [
        dots(order[:r], values[:r], "Kept", BLUE, 9),
        dots(order[r:], values[r:], "Left out", GREY, 7),
    ]
    unit = "MW" if settings.standardise or settings.basis == "whitened" else "MW times the regressor's unit"
    log = {"type": "log", "dtick": 1}
    plots = [page.figure(spectrum, "Order j", f"Singular value ({unit})", "Singular values", yaxis=log)]
    functions = [("Response functions φ", stage.hours, fit.phi)]
    functions.append(("Regressor functions ψ: load before the origin", stage.load_hours, fit.psi[:width]))
    if stage.has_temperature:
        functions.append(("Regressor functions ψ: temperature", stage.hours, fit.psi[width:]))
    for title, hours, columns in functions:
        traces = [
            nth_line(j, hours, column, f"j = {j + 1}", visible=True if j < SHOWN else "legendonly")
            for j, column in enumerate(columns.T)
        ]
        plots.append(
            page.figure(traces, TIME, "Weight (no unit)", title, xaxis=time_axis(hours), showlegend=True)
        )
    return page.section(
        f"The singular functions{stage.suffix}",
        f"The forecast can depart from the class's mean curve only by a mix of the {r} response functions. "
        f"The mix is a linear function of the inputs' scores on {fit.psi.shape[1]} regressor functions "
        f"(basis: {settings.basis}). A function's sign is arbitrary.",
        page.columns(*plots),
    )


def dimension(day: HybridExplanation, stage: Stage) -> Markup:
    fit = stage.step.regression
    settings = day.experiment.hybrid
    title = f"The correlation dimension{stage.suffix}"
    rule = settings.dimension
    leading = fit.eigenvalues[: settings.eigenvalues]
    if isinstance(rule, int) or len(leading) < 2 or not leading[0]:
        why = f"hybrid.dimension is {rule}" if isinstance(rule, int) else "the curves hardly vary"
        return page.section(title, f"No rule was applied, as {why}. {fit.dimension} functions were kept.")
    if fit.vote is None:
        chosen = ratio_dimension(leading)
        values = np.maximum(leading, NEGLIGIBLE * leading[0])
        text = f"The ratio of successive eigenvalues is least at {chosen}."
        bars = _bars(np.arange(1, len(values)), values[1:] / values[:-1], chosen)
        plots = [page.figure([bars], "Order j", "λ(j + 1) / λ(j)", "Ratios of eigenvalues")]
    else:
        criteria = fit.vote.criteria
        chosen = fit.vote.dimension
        q = np.arange(criteria.shape[1])
        minima = criteria.argmin(axis=1)
        won = minima == chosen
        text = (
            f"Each of {len(won)} penalties, on the {settings.vote_grid} grid, votes for the q that minimises "
        )
        text += f"{rule}. The most votes, {won.sum()}, went to q = {chosen}."
        curves = [
            bundle(q, criteria[~won], "Least elsewhere", GREY),
            bundle(q, criteria[won], f"Least at q = {chosen}", RED),
            dots(minima, criteria.min(axis=1), "Minima", page.ACTUAL, 3),
        ]
        # The largest penalties climb far above every minimum.
        low = criteria.min()
        high = criteria[:, 0].max()
        window = {"range": [low - 0.05 * (high - low), high + 0.6 * (high - low)]}
        votes = _bars(q, np.bincount(minima, minlength=len(q)), chosen)
        plots = [
            page.figure(curves, "Dimension q", f"{rule}(q)", "The criterion for each penalty", yaxis=window),
            page.figure([votes], "Dimension q", "Votes", "The vote", xaxis={"dtick": 1}),
        ]
    if fit.dimension > chosen:
        text += f" hybrid.min_dimension raised it to {fit.dimension}."
    elif fit.dimension < chosen:
        limit = "hybrid.max_dimension" if fit.dimension == settings.max_dimension else "The curves' rank"
        text += f" {limit} lowered it to {fit.dimension}."
    return page.section(title, text, page.columns(*plots))


def _bars(x: np.ndarray, y: np.ndarray, chosen: int) -> page.Trace:
    return {"type": "bar", "x": x, "y": y, "name": "", "marker": {"color": np.where(x == chosen, RED, GREY)}}
