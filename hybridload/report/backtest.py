"""The report of a backtest: report.html, leaderboard.md and leaderboard.tex."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from markupsafe import Markup

from hybridload.inputs import weather_of
from hybridload.report import formats, page
from hybridload.report.breakdowns import plot_data
from hybridload.report.curves import pack_curves
from hybridload.report.inputs import inputs_section
from hybridload.report.repairs import repairs_section
from hybridload.report.standings import KIND_TITLES, UNITS, Standings, data_label, describe
from hybridload.runs import Run
from hybridload.scores import leaderboard, metrics, significance
from hybridload.storage import atomic

TESTED_IN_TABLE = 20  # of a kind's models, how many the table of pairwise tests shows
NOTHING_SCORED = "No interval has both a measured load and a forecast from every model, so nothing is scored."


def write_report(run: Run, folder: Path) -> Path:
    """Write the report and the leaderboards into `folder`. Returns the path of report.html."""
    losses = leaderboard.measure(run.forecasts)
    standings = _standings(run, losses)
    for name, text in {"md": _markdown(run, standings), "tex": _latex(run, standings)}.items():
        with atomic(folder / f"leaderboard.{name}") as path:
            path.write_text(text, encoding="utf-8", errors="replace")
    data = run.info["data"]
    return page.write_page(
        folder / "report.html",
        f"Load forecast backtest: {run.info['name']}",
        [
            *map(_flag, run.info.get("flags", ())),
            _body(run, losses, standings) if standings else page.section("No scores", *_empty(run)),
        ],
        subtitle=f"Data: {data_label(run.info)}, {data['first'][:10]} to {data['last'][:10]}, "
        f"every {data['step_minutes']} minutes. {_conditions(run.info)}",
        simulated=data["simulated"],
    )


def leaderboard_markdown(run: Run) -> str:
    """The verdict and a table per kind of model, on regular days and on all days."""
    return _markdown(run, _standings(run, leaderboard.measure(run.forecasts)))


def _standings(run: Run, losses: leaderboard.Losses) -> list[Standings]:
    boards = leaderboard.boards(losses, run.info["models"])
    return [describe(board, run.info, _nominal_coverage(run)) for board in boards]


def _nominal_coverage(run: Run) -> float | None:
    ends, levels = metrics.interval_columns(run.forecasts), metrics.quantile_levels(run.forecasts)
    return round(100 * (levels[ends[1]] - levels[ends[0]]), 6) if ends else None


def _conditions(info: dict[str, Any]) -> str:
    config = info["config"]
    issued = f"at {config['issue_time'][:5]} the day before" if config["issue_time"] else "at midnight"
    weather = "forecast weather" if config["weather"] == "forecast" else "observed weather"
    known = weather if any(map(weather_of, info["data"]["columns"])) else "no weather"
    late = "" if (delay := config.get("load_delay", "0min")) == "0min" else f" Load arrives {delay} late."
    return f"Forecasts issued {issued}, with {known}.{late}"


def _flag(flag: dict[str, Any]) -> Markup:
    named = [flag[key] for key in ("series", "model") if flag.get(key) and flag[key] not in flag["message"]]
    title = f"Flagged ({', '.join(named)}):" if named else "Flagged:"
    return Markup('<p class="warning flag" role="alert"><b>{}</b> {}</p>').format(title, flag["message"])


def _failures(run: Run) -> list[str]:
    return [f"Failed, and left out: {message}" for message in run.info["failures"].values()]


def _empty(run: Run) -> list[str]:
    return [NOTHING_SCORED, *_failures(run), *run.info["notes"]]


def _markdown(run: Run, standings: list[Standings]) -> str:
    text = formats.markdown_text
    blocks = [f"# Leaderboard: {text(run.info['name'])}"]
    blocks.append(text(f"Data: {data_label(run.info)}. {_conditions(run.info)}"))
    blocks += [text(line) for line in (_failures(run) if standings else _empty(run))]
    for each in standings:
        blocks += [f"## {text(each.scope)}", f"**{text(each.headline)}.** {text(each.evidence)}"]
        for kind, cells in each.groups.items():
            blocks += [f"### {KIND_TITLES[kind]}", formats.markdown_table(cells)]
        blocks += [text(note) for note in each.notes]
    return "\n\n".join(blocks) + "\n"


def _latex(run: Run, standings: list[Standings]) -> str:
    blocks = [r"% Needs \usepackage{booktabs,graphicx}."]
    for each in standings:
        caption = [f"{run.info['name']}, on {data_label(run.info)}: {each.scope}.", _conditions(run.info)]
        failed = [f"Failed, and left out: {', '.join(run.info['failures'])}."] if run.info["failures"] else []
        groups = {KIND_TITLES[kind]: cells for kind, cells in each.groups.items()}
        blocks.append(formats.latex_table(groups, " ".join(caption + each.notes + failed)))
    return "\n\n".join(blocks if standings else [NOTHING_SCORED]) + "\n"


def _body(run: Run, losses: leaderboard.Losses, standings: list[Standings]) -> Markup:
    boards = [each.board for each in standings]
    models = boards[0].table["model"].tolist()
    # In the run's own order, so that a colour does not change with the ranking.
    styles = page.styles(run.info["models"])
    curves = pack_curves(run.forecasts, losses, models)
    payload = {
        "metric": losses.metric,
        "coverage": _nominal_coverage(run),
        "levels": [round(100 * level, 6) for level in metrics.quantile_levels(run.forecasts).values()],
        "step": run.info["data"]["step_minutes"],
        "simulated": run.info["data"]["simulated"],
        "models": [
            {"name": name, "kind": run.info["models"][name]["kind"], **asdict(styles[name])}
            for name in models
        ],
        "views": plot_data(losses, boards, models, run.info["data"]["step_minutes"]),
        "curves": curves,
    }
    html = page.TEMPLATES.get_template("report.html").render(
        info=run.info,
        standings=standings,
        models=models,
        styles=styles,
        metric=losses.metric,
        unit=UNITS[losses.metric],
        subsets=list(dict.fromkeys(board.subset for board in boards)),
        horizons=sorted({board.horizon for board in boards}),
        series=curves["series"].unique().tolist(),
        payload=payload,
        json=page.to_json(payload),
        failures=_failures(run),
        kind_titles=KIND_TITLES,
        formats=formats,
        significance=significance,
        tested_in_table=TESTED_IN_TABLE,
        inputs=inputs_section(run.info),
        repairs=repairs_section(run.repairs),
        knowledge=page.table(_knowledge(run, models), text_columns=2),
        unscored=(len(run.forecasts) - len(losses.rows)) / len(run.forecasts),
        config=yaml.safe_dump(run.info["config"], sort_keys=False, allow_unicode=True),
    )
    return Markup(html)


def _knowledge(run: Run, models: list[str]) -> pd.DataFrame:
    table = run.forecasts
    first = table[(table["fallback"] != "") & (table["horizon"] == 1)]
    fell_back = first.filter(["model", "series", "day"]).drop_duplicates()["model"].value_counts()
    return pd.DataFrame(
        {
            "Model": models,
            "What it knew": [run.info["models"][name]["knows"] for name in models],
            "Days on a fallback": [f"{fell_back.get(name, 0):,}" for name in models],
        }
    )
