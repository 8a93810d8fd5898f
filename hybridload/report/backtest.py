"""The report of a backtest: report.html, leaderboard.md and leaderboard.tex."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from markupsafe import Markup

from hybridload.inputs import weather_of
from hybridload.report import fleet, formats, page
from hybridload.report.breakdowns import coarsest_step, plot_data
from hybridload.report.curves import pack_curves
from hybridload.report.inputs import inputs_section
from hybridload.report.leaderboard_text import (
    KIND_TITLES,
    UNITS,
    LeaderboardText,
    data_label,
    describe,
    pooling_notes,
)
from hybridload.report.repairs import repairs_section
from hybridload.runs.run import Run, failure_lines
from hybridload.scores import leaderboard, metrics, significance
from hybridload.storage import atomic

TESTED_IN_TABLE = 20  # of a kind's models, how many the table of pairwise tests shows
LISTED_FAILURES = 5  # of single series
PAGE_BYTES = 14_500_000
_PAYLOAD = Markup("<payload>")  # no escaped name can hold it
NOTHING_SCORED = "No interval has both a measured load and a forecast from every model, so nothing is scored."


def write_report(run: Run, folder: Path) -> Path:
    """Write the report and the leaderboards into `folder`. Returns the path of report.html."""
    losses = leaderboard.losses_of(run.pooled)
    standings = _standings(run, losses)
    for name, text in {"md": _markdown(run, standings), "tex": _latex(run, standings)}.items():
        with atomic(folder / f"leaderboard.{name}") as path:
            path.write_text(text, encoding="utf-8", errors="replace")
    data = run.info["data"]
    return page.write_page(
        folder / "report.html",
        f"Load forecast backtest: {run.info['name']} on {data['name']}",
        [
            *map(_flag, run.info.get("flags", ())),
            _body(run, losses, standings) if standings else page.section("No scores", *_empty(run)),
        ],
        subtitle=f"Data: {data_label(run.info)}, {data['first'][:10]} to {data['last'][:10]}, "
        f"{'mostly ' * bool(data.get('other_steps'))}every {data['step_minutes']} minutes. "
        + _conditions(run.info),
        simulated=data["simulated"],
    )


def leaderboard_markdown(run: Run) -> str:
    """The verdict and a table per kind of model, on regular days and on all days."""
    return _markdown(run, _standings(run, leaderboard.losses_of(run.pooled)))


def _standings(run: Run, losses: leaderboard.Losses) -> list[LeaderboardText]:
    boards = leaderboard.boards(losses, run.info["models"])
    return [describe(board, run.info, _nominal_coverage(run), pooling_notes(run)) for board in boards]


def _nominal_coverage(run: Run) -> float | None:
    ends, levels = metrics.interval_columns(run.pooled.slots), metrics.quantile_levels(run.pooled.slots)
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
    lines = [f"Failed, and left out: {message}" for message in run.info["failures"].values()]
    by_series = failure_lines(run.info)[len(lines) :]
    more = [f"And {len(by_series) - LISTED_FAILURES} more; run.json names them."]
    return lines + by_series[:LISTED_FAILURES] + more * (len(by_series) > LISTED_FAILURES)


def _empty(run: Run) -> list[str]:
    return [NOTHING_SCORED, *_failures(run), *run.info["notes"]]


def _markdown(run: Run, standings: list[LeaderboardText]) -> str:
    text = formats.markdown_text
    blocks = [f"# Leaderboard: {text(run.info['name'])} on {text(run.info['data']['name'])}"]
    blocks.append(text(f"Data: {data_label(run.info)}. {_conditions(run.info)}"))
    blocks += [text(line) for line in (_failures(run) if standings else _empty(run))]
    for each in standings:
        blocks += [f"## {text(each.scope)}", f"**{text(each.headline)}.** {text(each.evidence)}"]
        for kind, cells in each.groups.items():
            blocks += [f"### {KIND_TITLES[kind]}", formats.markdown_table(cells)]
        blocks += [text(note) for note in each.notes]
    return "\n\n".join(blocks) + "\n"


def _latex(run: Run, standings: list[LeaderboardText]) -> str:
    blocks = [r"% Needs \usepackage{booktabs,graphicx}."]
    for each in standings:
        caption = [f"{run.info['name']}, on {data_label(run.info)}: {each.scope}.", _conditions(run.info)]
        failed = [f"Failed, and left out: {', '.join(run.info['failures'])}."] if run.info["failures"] else []
        groups = {KIND_TITLES[kind]: cells for kind, cells in each.groups.items()}
        blocks.append(formats.latex_table(groups, " ".join(caption + each.notes + failed)))
    return "\n\n".join(blocks if standings else [NOTHING_SCORED]) + "\n"


def _body(run: Run, losses: leaderboard.Losses, standings: list[LeaderboardText]) -> Markup:
    boards = [each.board for each in standings]
    models = boards[0].table["model"].tolist()
    # In the run's own order, so that a colour does not change with the ranking.
    styles = page.styles(run.info["models"])
    data = run.info["data"]
    scores = (
        fleet.series_scores(run, boards[0])
        if len(data["series"]) > 1 or run.info.get("failed_series")
        else None
    )
    payload = {
        "metric": losses.metric,
        "coverage": _nominal_coverage(run),
        "levels": [round(100 * level, 6) for level in metrics.quantile_levels(run.pooled.slots).values()],
        "step": coarsest_step(data),
        "simulated": data["simulated"],
        "models": [
            {"name": name, "kind": run.info["models"][name]["kind"], **asdict(styles[name])}
            for name in models
        ],
        "views": plot_data(losses, boards, models, data),
        "fleet": None if scores is None else fleet.series_data(run, scores, models, losses.metric),
    }
    html = page.TEMPLATES.get_template("report.html").render(
        fleet=None if scores is None else fleet.series_table(run, scores),
        totals=fleet.totals_section(run, boards[0]),
        info=run.info,
        standings=standings,
        models=models,
        styles=styles,
        metric=losses.metric,
        unit=UNITS[losses.metric],
        subsets=list(dict.fromkeys(board.subset for board in boards)),
        horizons=sorted({board.horizon for board in boards}),
        series=data["series"] or [""],
        payload=payload,
        json=_PAYLOAD,
        failures=_failures(run),
        kind_titles=KIND_TITLES,
        formats=formats,
        significance=significance,
        tested_in_table=TESTED_IN_TABLE,
        inputs=inputs_section(run.info),
        repairs=repairs_section(run.repairs),
        knowledge=page.table(_knowledge(run, losses, models), text_columns=2),
        unscored=1 - run.daily["count"].sum() / run.rows,
        config=yaml.safe_dump(run.info["config"], sort_keys=False, allow_unicode=True),
    )
    # The curves take the room that is left.
    numbers = page.to_json(payload)
    room = (
        PAGE_BYTES - page.plotly_script().stat().st_size - len(html.encode(errors="replace")) - len(numbers)
    )
    curves = page.to_json(pack_curves(run, losses, models, room))
    return Markup(html.replace(_PAYLOAD, f'{numbers[:-1]},"curves":{curves}}}'))


def _knowledge(run: Run, losses: leaderboard.Losses, models: list[str]) -> pd.DataFrame:
    daily = losses.daily
    fell_back = daily.loc[(daily["fallback"] != "") & (daily["horizon"] == 1), "model"].value_counts()
    return pd.DataFrame(
        {
            "Model": models,
            "What it knew": [run.info["models"][name]["knows"] for name in models],
            "Days on a fallback": [f"{fell_back.get(name, 0):,}" for name in models],
        }
    )
