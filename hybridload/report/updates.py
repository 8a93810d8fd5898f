"""What the updates within the day gained, for the report and the terminal."""

import pandas as pd
from markupsafe import Markup

from hybridload.report import formats, page
from hybridload.runs.run import Run
from hybridload.scores.metrics import ranking_metric
from hybridload.scores.ranking import METRICS
from hybridload.scores.updates import summarise_updates

PLOTTED_MODELS = 4  # the best; a click on the legend shows the others


def update_cells(run: Run) -> tuple[pd.DataFrame, str]:
    """A row per model, the best first, with its error before and after each update; and a caption."""
    sums = run.pooled.updates
    if sums.empty or not sums["count"].any():
        return pd.DataFrame(), ""
    metric = ranking_metric(sums)
    scores = summarise_updates(sums, ["model", "update"]).set_index(["update", "model"])
    models = _best_first(sums, metric)
    digits = 2 if metric == "mape" else formats.digits_for(scores[metric])
    cells = {"Model": models}
    for update in scores.index.unique("update").sort_values():
        own = scores.loc[update].reindex(models)
        pairs = zip(own[f"{metric}_before"], own[metric], strict=True)
        cells[f"From {update}"] = [" to ".join(formats.number(v, digits) for v in pair) for pair in pairs]
    kind = METRICS[metric]
    caption = (
        f"{kind.title} ({kind.unit}) over the rest of the day, before and after each update, on all days."
    )
    return pd.DataFrame(cells), caption


def updates_section(run: Run) -> Markup:
    """Empty for a run without updates."""
    cells, caption = update_cells(run)
    if cells.empty:
        return Markup()
    sums = run.pooled.updates
    metric = ranking_metric(sums)
    styles = page.styles(run.description.models)
    by_hour = summarise_updates(sums, ["model", "update", "hours_ahead"])
    axis = f"{METRICS[metric].title}, {METRICS[metric].unit}"
    plots = []
    for update, scores in by_hour.groupby("update"):
        traces = []
        for place, model in enumerate(cells["Model"]):
            own = scores[scores["model"] == model]
            hours = own["hours_ahead"]
            colour = styles[model].colour
            visible = True if place < PLOTTED_MODELS else "legendonly"
            traces.append(page.line(hours, own[metric], model, colour, styles[model].dash, visible=visible))
            if place == 0:
                traces.append(page.line(hours, own[f"{metric}_before"], f"{model}, before", colour, "dot", 1))
        layout = {"hovermode": "x unified", "showlegend": True, "yaxis": {"rangemode": "tozero"}}
        plots.append(page.figure(traces, "Hours ahead", axis, f"From {update}", **layout))
    if "coverage" in sums:
        plots.append(_coverage_plot(by_hour, cells["Model"].iloc[0]))
    about = f"{caption} These scores do not count in the ranking. updates.csv has them all."
    return page.section("Updates within the day", about, page.table(cells), page.columns(*plots))


def _coverage_plot(by_hour: pd.DataFrame, model: str) -> Markup:
    own = by_hour[by_hour["model"] == model]
    styles = page.styles(own["update"].unique())
    traces = [
        page.line(scores["hours_ahead"], scores["coverage"], f"from {update}", styles[str(update)].colour)
        for update, scores in own.groupby("update")
    ]
    title = f"How often the band of {model} held the load"
    return page.figure(traces, "Hours ahead", "Coverage, %", title, hovermode="x unified", showlegend=True)


def _best_first(sums: pd.DataFrame, metric: str) -> list[str]:
    return summarise_updates(sums, ["model"]).sort_values(metric, kind="stable")["model"].tolist()
