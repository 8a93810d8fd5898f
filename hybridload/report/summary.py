"""What the terminal shows when a backtest ends."""

import math
from pathlib import Path

from hybridload.report.fallbacks import fallback_notes, fallback_sentences
from hybridload.report.leaderboard_text import fleet_verdict, pooling_notes, score_cells
from hybridload.report.updates import update_cells
from hybridload.runs.description import RunDescription
from hybridload.runs.run import Run
from hybridload.scores.leaderboard import KINDS
from hybridload.scores.published import EDF, PAPER, paper_applies
from hybridload.scores.ranking import METRICS, select


def print_summary(run: Run, folder: Path) -> None:
    print(summary(run, folder))


def summary(run: Run, folder: Path) -> str:
    """The verdict, the scores, what each model knew, and where the outputs are."""
    about = run.description
    parts = [
        _heading(about),
        _verdict(run),
        _scores(run),
        _updates(run),
        _knowledge(about),
        about.notes,
        _outputs(about, folder),
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _heading(run: RunDescription) -> list[str]:
    series = f", {len(run.data.series)} series" if len(run.data.series) > 1 else ""
    return [f"{run.name}: {run.data.label}{series}, {run.test.start} to {run.test.end}"]


def _verdict(run: Run) -> list[str]:
    """The verdict a day ahead in full, then the headline of each later horizon."""
    verdict = run.verdict
    if verdict is None:
        return []
    lines = str(verdict).splitlines()
    for horizon in range(2, run.description.settings.horizon + 1):
        if later := run.verdict_at(horizon):
            lines.append(f"{horizon} days ahead: {later.headline}.")
    return lines


def _scores(run: Run) -> list[str]:
    metrics = run.metrics
    models = run.description.models
    if metrics.empty:
        return ["No test day has both a true load and every model's forecast, so nothing is scored."]
    days = metrics.groupby("subset")["days"].max()
    ranking = run.ranking
    main = ranking.subset
    rank = "mape" if metrics["mape"].notna().all() else "wape"
    table = metrics[metrics["subset"] == main]
    everyday = metrics[metrics["subset"] == "all"].set_index(["model", "horizon"])[rank]
    table = table.assign(kind=[KINDS.index(models[name].kind) for name in table["model"]])
    table = table.sort_values(["horizon", "kind", ranking.metric], kind="stable")
    digits = max(0, 2 - math.floor(math.log10(max(table["rmse"].min(), 1e-6))))
    paper = paper_applies(run.description)

    daily = select(run.pooled.daily[run.pooled.daily["horizon"] == 1], main)
    notes = fallback_notes(daily)

    # Columns beyond the usual ones: the cost, and whatever else ranks the models.
    usual = (rank, "daily_rmse" if paper else "mae")
    more = [name for name in dict.fromkeys([ranking.metric, "cost"]) if name in table and name not in usual]
    cells = {
        f"{METRICS[name].title} {METRICS[name].unit}".strip(): score_cells(name, table[name], digits)
        for name in more
    }

    rows: list[dict[str, str]] = []
    for at, score in enumerate(table.to_dict("records")):
        name = score["model"]
        horizon = score["horizon"]
        row = {"model": name} | ({"horizon": str(horizon)} if table["horizon"].max() > 1 else {})
        row |= {f"{rank.upper()} %": f"{score[rank]:.2f}", "RMSE": f"{score['rmse']:.{digits}f}"}
        if paper:
            row["daily RMSE"] = f"{score['daily_rmse']:.{digits}f}"
        else:
            row["MAE"] = f"{score['mae']:.{digits}f}"
        row |= {title: column[at] for title, column in cells.items()}
        if main == "regular":
            row["all days %"] = f"{everyday[name, horizon]:.2f}"
        if paper and horizon == 1 and name in PAPER:
            row |= _published(name)
        rows.append(row | {"kind": "; ".join(filter(None, [models[name].kind, notes.get(name)]))})
    if paper:
        rows.append({"model": EDF, **_published(EDF), "kind": "published only"})

    caption = f"Scores on all {days['all']} days."
    if main == "regular":
        caption = f"Scores on {days['regular']} regular days of {days['all']}."
    if run.description.settings.rank_by == ranking.metric:
        caption += f" Ranked by {METRICS[ranking.metric].title}."
    if rank == "wape":
        caption += " MAPE is undefined, as the load reaches zero or below."
    if paper:
        caption += " The paper's figures are on EDF's own series."
    leaders = table.loc[(table["horizon"] == 1) & (table["kind"] == table["kind"].min()), "model"].tolist()
    fleet = fleet_verdict(daily, "mape" if rank == "mape" else "mae", leaders)
    return [*_aligned(rows), caption, *fallback_sentences(daily), *fleet, *pooling_notes(run)]


def _updates(run: Run) -> list[str]:
    cells, caption = update_cells(run)
    if cells.empty:
        return []
    rows = [{str(name).lower(): text for name, text in row.items()} for row in cells.to_dict("records")]
    return [*_aligned(rows), caption]


def _published(name: str) -> dict[str, str]:
    mape, rmse = PAPER[name]
    return {"paper %": f"{mape:.2f}", "paper RMSE": str(rmse)}


def _aligned(rows: list[dict[str, str]]) -> list[str]:
    """Plain text, never wrapped or cut, so that it reads the same in a log."""
    names = sorted(dict.fromkeys(name for row in rows for name in row), key=lambda name: name == "kind")
    widths = {name: max(len(name), *(len(row.get(name, "")) for row in rows)) for name in names}
    lines = [{name: name for name in names}, {name: "-" * widths[name] for name in names}, *rows]
    sides = {name: "<" if name in ("model", "kind") else ">" for name in names}
    return ["  ".join(f"{line.get(n, ''):{sides[n]}{widths[n]}}" for n in names).rstrip() for line in lines]


def _knowledge(run: RunDescription) -> list[str]:
    alike: dict[str, dict[str, None]] = {}
    for model in run.models.values():
        alike.setdefault(model.knows, {})[model.model] = None
    return ["What each model knew:", *(f"  {', '.join(names)}: {knows}" for knows, names in alike.items())]


def _outputs(run: RunDescription, folder: Path) -> list[str]:
    lines = []
    if run.blocks and run.timings.total_seconds:
        work = f"{run.blocks.computed} blocks computed, {run.blocks.cached} from the cache"
        lines.append(f"Took {run.timings.total_seconds:.0f} s: {work}.")
    lines.append(f"Tables:  {folder} (forecasts.parquet, metrics.csv, series.csv, run.json)")
    if (folder / "report.html").is_file():
        lines.append(f"Report:  {folder / 'report.html'}")
    if run.mlflow_run_id:
        lines.append(f"MLflow:  run {run.mlflow_run_id} (`hybridload ui` shows it)")
    return lines
