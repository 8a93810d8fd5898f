"""The report of a backtest: report.html, leaderboard.md and leaderboard.tex."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
import yaml
from markupsafe import Markup

from hybridload.config.weather_modes import with_true_name
from hybridload.inputs import weather_of
from hybridload.report import fleet, formats, page
from hybridload.report.breakdowns import coarsest_step, plot_data
from hybridload.report.curves import pack_curves
from hybridload.report.holiday_errors import holiday_table
from hybridload.report.inputs import inputs_section
from hybridload.report.leaderboard_text import (
    KIND_TITLES,
    LeaderboardText,
    describe_leaderboard,
)
from hybridload.report.peak_days import peak_days_table
from hybridload.report.repairs import repairs_section
from hybridload.report.updates import updates_section
from hybridload.report.verdict import verdict_card
from hybridload.runs.description import FlagDescription, RunDescription
from hybridload.runs.run import Run
from hybridload.scores import leaderboard, metrics, significance
from hybridload.scores.quantile_columns import quantile_levels
from hybridload.storage import atomic

TESTED_IN_TABLE = 20  # of a kind's models, how many the table of pairwise tests shows
LISTED_FAILURES = 5  # of single series
PAGE_BYTES = 14_500_000
_PAYLOAD = Markup("<payload>")  # no escaped name can hold it
NOTHING_SCORED = "No interval has both a measured load and a forecast from every model, so nothing is scored."


def write_report(run: Run, folder: Path) -> Path:
    """Write the report and the leaderboards into `folder`. Returns the path of report.html."""
    losses = leaderboard.losses_of(run.pooled)
    texts = _leaderboard_texts(run, losses)
    description = run.description
    for name, text in {"md": _markdown(description, texts), "tex": _latex(description, texts)}.items():
        with atomic(folder / f"leaderboard.{name}") as path:
            path.write_text(text, encoding="utf-8", errors="replace")
    data = description.data
    body = _body(run, losses, texts) if texts else page.section("No scores", *_empty(description))
    every = "mostly every" if data.other_steps else "every"
    return page.write_page(
        folder / "report.html",
        f"Load forecast backtest: {description.name} on {data.name}",
        [*map(_flag, description.flags), body],
        subtitle=f"Data: {data.label}, {data.first[:10]} to {data.last[:10]}, "
        f"{every} {data.step_minutes} minutes. {_conditions(description)}",
        simulated=data.simulated,
    )


def leaderboard_markdown(run: Run) -> str:
    """The verdict and a table per kind of model, on regular days and on all days."""
    return _markdown(run.description, _leaderboard_texts(run, leaderboard.losses_of(run.pooled)))


def _leaderboard_texts(run: Run, losses: leaderboard.Losses) -> list[LeaderboardText]:
    boards = leaderboard.leaderboards(losses, run.description)
    return [describe_leaderboard(board, run, _nominal_coverage(run)) for board in boards]


def _nominal_coverage(run: Run) -> float | None:
    ends = metrics.interval_columns(run.pooled.slots)
    levels = quantile_levels(run.pooled.slots)
    return round(100 * (levels[ends[1]] - levels[ends[0]]), 6) if ends else None


def _conditions(description: RunDescription) -> str:
    settings = description.settings
    issued = f"at {settings.issue_time[:5]} the day before" if settings.issue_time else "at midnight"
    weather = "forecast weather" if settings.weather == "forecast" else "observed weather"
    known = weather if any(map(weather_of, description.data.columns)) else "no weather"
    late = "" if settings.load_delay == "0min" else f" Load arrives {settings.load_delay} late."
    return f"Forecasts issued {issued}, with {known}.{late}"


def _flag(flag: FlagDescription) -> Markup:
    named = [name for name in (flag.series, flag.model) if name and name not in flag.message]
    title = f"Flagged ({', '.join(named)}):" if named else "Flagged:"
    return Markup('<p class="warning flag" role="alert"><b>{}</b> {}</p>').format(title, flag.message)


def _failures(description: RunDescription) -> list[str]:
    lines = [f"Failed, and left out: {message}" for message in description.failures.values()]
    by_series = description.failure_lines()[len(lines) :]
    lines += by_series[:LISTED_FAILURES]
    if len(by_series) > LISTED_FAILURES:
        lines.append(f"And {len(by_series) - LISTED_FAILURES} more; run.json names them.")
    return lines


def _empty(description: RunDescription) -> list[str]:
    return [NOTHING_SCORED, *_failures(description), *description.notes]


def _markdown(description: RunDescription, texts: list[LeaderboardText]) -> str:
    text = formats.markdown_text
    blocks = [f"# Leaderboard: {text(description.name)} on {text(description.data.name)}"]
    blocks.append(text(f"Data: {description.data.label}. {_conditions(description)}"))
    blocks += [text(line) for line in (_failures(description) if texts else _empty(description))]
    for each in texts:
        blocks.append(f"## {text(each.scope)}")
        if each.verdict:
            blocks.append(f"**{text(each.verdict.headline)}.**")
            blocks += [text(line) for line in (*each.verdict.warnings, *each.verdict.details)]
        blocks.append(f"**{text(each.headline)}.** {text(each.evidence)}")
        for kind, cells in each.groups.items():
            blocks += [f"### {KIND_TITLES[kind]}", formats.markdown_table(cells)]
        blocks += [text(note) for note in each.notes]
    return "\n\n".join(blocks) + "\n"


def _latex(description: RunDescription, texts: list[LeaderboardText]) -> str:
    blocks = [r"% Needs \usepackage{booktabs,graphicx}."]
    for each in texts:
        caption = [f"{description.name}, on {description.data.label}: {each.scope}."]
        caption += [_conditions(description), *each.notes]
        if description.failures:
            caption.append(f"Failed, and left out: {', '.join(description.failures)}.")
        groups = {KIND_TITLES[kind]: cells for kind, cells in each.groups.items()}
        blocks.append(formats.latex_table(groups, " ".join(caption)))
    return "\n\n".join(blocks if texts else [NOTHING_SCORED]) + "\n"


def _body(run: Run, losses: leaderboard.Losses, texts: list[LeaderboardText]) -> Markup:
    description = run.description
    boards = [each.board for each in texts]
    models = boards[0].table["model"].tolist()
    # In the run's own order, so that a colour does not change with the ranking.
    styles = page.styles(description.models)
    ahead = [name for name in models if name in description.day_ahead_models()] or models
    data = description.data
    is_fleet = len(data.series) > 1 or description.failed_series
    scores = fleet.series_scores(run, boards[0]) if is_fleet else None
    payload = {
        "metric": losses.metric,
        "coverage": _nominal_coverage(run),
        "levels": [round(100 * level, 6) for level in quantile_levels(run.pooled.slots).values()],
        "step": coarsest_step(data),
        "simulated": data.simulated,
        "models": [
            {"name": name, "kind": description.models[name].kind, **asdict(styles[name])} for name in models
        ],
        "compared": _compared(texts[0]),
        "views": plot_data(losses, boards, models, data),
        "fleet": None if scores is None else fleet.series_data(run, scores, models, losses.metric),
    }
    html = page.TEMPLATES.get_template("report.html").render(
        fleet=None if scores is None else fleet.series_table(run, scores),
        totals=fleet.totals_section(run, boards[0]),
        run=description,
        texts=texts,
        verdict_card=verdict_card,
        peak_days={
            horizon: peak_days_table(daily, ahead, description.incumbent)
            for horizon, daily in losses.daily.groupby("horizon")
        },
        holidays={
            horizon: holiday_table(daily, ahead, description.incumbent, losses.metric)
            for horizon, daily in losses.daily.groupby("horizon")
        },
        models=models,
        styles=styles,
        metric=losses.metric,
        subsets=list(dict.fromkeys(board.subset for board in boards)),
        horizons=sorted({board.horizon for board in boards}),
        series=data.series or [""],
        payload=payload,
        json=_PAYLOAD,
        failures=_failures(description),
        kind_titles=KIND_TITLES,
        formats=formats,
        significance=significance,
        tested_in_table=TESTED_IN_TABLE,
        inputs=inputs_section(description),
        repairs=repairs_section(run.repairs, run.description.raw_scores),
        knowledge=page.table(_knowledge(description, losses, models), text_columns=2),
        updates=updates_section(run),
        unscored=_unscored_share(run),
        config=yaml.safe_dump(with_true_name(description.config), sort_keys=False, allow_unicode=True),
    )
    # The curves take the room that is left.
    numbers = page.to_json(payload)
    used = page.plotly_script().stat().st_size + len(html.encode(errors="replace")) + len(numbers)
    curves = page.to_json(pack_curves(run, losses, models, PAGE_BYTES - used))
    return Markup(html.replace(_PAYLOAD, f'{numbers[:-1]},"curves":{curves}}}'))


def _unscored_share(run: Run) -> float:
    updates = run.sums.updates
    return 1 - run.daily["count"].sum() / (run.rows - (updates["made"].sum() if len(updates) else 0))


def _compared(text: LeaderboardText) -> list[str]:
    """The models of the verdict, which the plots show whatever their rank."""
    if text.verdict is None:
        return []
    best = text.verdict.best
    return [text.verdict.incumbent, *([best.model] if best else [])]


def _knowledge(description: RunDescription, losses: leaderboard.Losses, models: list[str]) -> pd.DataFrame:
    daily = losses.daily
    fell_back = daily.loc[(daily["fallback"] != "") & (daily["horizon"] == 1), "model"].value_counts()
    cells = {
        "Model": models,
        "What it knew": [description.models[name].knows for name in models],
        "Days on a fallback": [f"{fell_back.get(name, 0):,}" for name in models],
    }
    return pd.DataFrame(cells)
