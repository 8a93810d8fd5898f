"""What the terminal shows when a backtest ends."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybridload.runs.run import Run

_KINDS = ("day-ahead", "intraday", "oracle")


def print_summary(run: "Run", folder: Path) -> None:
    print(summary(run, folder))


def summary(run: "Run", folder: Path) -> str:
    """The scores, what each model knew, and where the outputs are."""
    info = run.info
    parts = [_heading(info), _scores(run), _knowledge(info), info["notes"], _outputs(info, folder)]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _heading(info: dict[str, Any]) -> list[str]:
    data, test = info["data"], info["test"]
    source = data["name"] + (
        " (simulated)" if data["simulated"] and "simulated" not in data["name"].lower() else ""
    )
    series = f", {len(data['series'])} series" if len(data["series"]) > 1 else ""
    return [f"{info['name']}: {source}{series}, {test['start']} to {test['end']}"]


def _scores(run: "Run") -> list[str]:
    from hybridload.report.leaderboard_text import fallback_notes, fleet_verdict, pooling_notes
    from hybridload.scores.leaderboard import select
    from hybridload.scores.published import EDF, PAPER, paper_applies

    metrics, models = run.metrics, run.info["models"]
    if metrics.empty:
        return ["No test day has both a true load and every model's forecast, so nothing is scored."]
    days = metrics.groupby("subset")["days"].max()
    main = "regular" if 2 * days.get("regular", 0) >= days["all"] else "all"
    rank = "mape" if metrics["mape"].notna().all() else "wape"
    table = metrics[metrics["subset"] == main]
    everyday = metrics[metrics["subset"] == "all"].set_index(["model", "horizon"])[rank]
    table = table.assign(kind=[_KINDS.index(models[name]["kind"]) for name in table["model"]])
    table = table.sort_values(["horizon", "kind", rank], kind="stable")
    digits = max(0, 2 - math.floor(math.log10(max(table["rmse"].min(), 1e-6))))
    paper = paper_applies(run.info)

    daily = select(run.pooled.daily[run.pooled.daily["horizon"] == 1], main)
    remarks = fallback_notes(daily)

    rows: list[dict[str, str]] = []
    for score in table.to_dict("records"):
        name, horizon = score["model"], score["horizon"]
        row = {"model": name} | ({"horizon": str(horizon)} if table["horizon"].max() > 1 else {})
        row |= {f"{rank.upper()} %": f"{score[rank]:.2f}", "RMSE": f"{score['rmse']:.{digits}f}"}
        row |= (
            {"daily RMSE": f"{score['daily_rmse']:.{digits}f}"}
            if paper
            else {"MAE": f"{score['mae']:.{digits}f}"}
        )
        if main == "regular":
            row["all days %"] = f"{everyday[name, horizon]:.2f}"
        if paper and horizon == 1 and name in PAPER:
            row |= _published(PAPER[name])
        rows.append(row | {"kind": "; ".join(filter(None, [models[name]["kind"], remarks.get(name)]))})
    if paper:
        rows.append({"model": EDF, **_published(PAPER[EDF]), "kind": "published only"})

    caption = f"Scores on all {days['all']} days."
    if main == "regular":
        caption = f"Scores on {days['regular']} regular days of {days['all']}."
    if rank == "wape":
        caption += " MAPE is undefined, as the load reaches zero or below."
    if paper:
        caption += " The paper's figures are on EDF's own series."
    leaders = table.loc[(table["horizon"] == 1) & (table["kind"] == table["kind"].min()), "model"].tolist()
    fleet = fleet_verdict(daily, "mape" if rank == "mape" else "mae", leaders)
    return [*_aligned(rows), caption, *fleet, *pooling_notes(run)]


def _published(figures: tuple[float, int]) -> dict[str, str]:
    return {"paper %": f"{figures[0]:.2f}", "paper RMSE": str(figures[1])}


def _aligned(rows: list[dict[str, str]]) -> list[str]:
    """Plain text, never wrapped or cut, so that it reads the same in a log."""
    names = sorted(dict.fromkeys(name for row in rows for name in row), key=lambda name: name == "kind")
    widths = {name: max(len(name), *(len(row.get(name, "")) for row in rows)) for name in names}
    lines = [{name: name for name in names}, {name: "-" * widths[name] for name in names}, *rows]
    sides = {name: "<" if name in ("model", "kind") else ">" for name in names}
    return ["  ".join(f"{line.get(n, ''):{sides[n]}{widths[n]}}" for n in names).rstrip() for line in lines]


def _knowledge(info: dict[str, Any]) -> list[str]:
    alike: dict[str, dict[str, None]] = {}
    for facts in info["models"].values():
        alike.setdefault(facts["knows"], {})[facts["model"]] = None
    return ["What each model knew:", *(f"  {', '.join(names)}: {knows}" for knows, names in alike.items())]


def _outputs(info: dict[str, Any], folder: Path) -> list[str]:
    lines = []
    if (blocks := info.get("blocks")) and (seconds := info["timings"].get("total_seconds")):
        lines.append(
            f"Took {seconds:.0f} s: {blocks['computed']} blocks computed, {blocks['cached']} from the cache."
        )
    lines.append(f"Tables:  {folder} (forecasts.parquet, metrics.csv, series.csv, run.json)")
    if (folder / "report.html").is_file():
        lines.append(f"Report:  {folder / 'report.html'}")
    if run_id := info.get("mlflow_run_id"):
        lines.append(f"MLflow:  run {run_id} (`hybridload ui` shows it)")
    return lines
