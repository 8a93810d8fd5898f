"""The page of a benchmark's history."""

from dataclasses import dataclass
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from hybridload.config.weather_modes import with_true_name
from hybridload.monitoring.flags import Flag, first_lines
from hybridload.monitoring.history import History
from hybridload.monitoring.recorded_night import RecordedNight
from hybridload.report import page
from hybridload.report.formats import MISSING, counted, p_value
from hybridload.runs.description import data_label
from hybridload.scores import metrics, significance
from hybridload.scores.ranking import METRICS

CONTEST_DAYS = 90  # a season
SMOOTHED_DAYS = 7  # a week, so that weekdays cancel
LISTED_ROWS = 200  # of each table
FEW_DAYS = 7  # up to this many, the axis has a tick for each day. Left alone, it would count hours
_HALF_A_DAY = pd.Timedelta(hours=12)
_DAY_IN_MILLISECONDS = 86_400_000


@dataclass
class _FlagSpan:
    """A flag, with the last test day of the first and the last night that had it."""

    flag: Flag
    raised: str
    last_seen: str
    status: str  # "open", "acknowledged" or "ended"


def write_history_page(history: History, champion: str | None, path: Path | None = None) -> Path:
    """`champion` is the promoted model; without one, the first night's winner stands in."""
    first = history.nights[0]
    last = history.nights[-1]
    scored = [table for table in (history.backtest.totals, history.issued.totals) if len(table)]
    metric = metrics.ranking_metric(*scored)
    flag_spans = _flag_spans(history.nights)
    # The verdict settles the contest, unless a champion other than the incumbent is to be challenged.
    has_contest = last.verdict is None or champion not in (None, last.verdict.incumbent)
    sections = [
        _verdict_section(history.nights),
        _latest_run_section(last),
        _errors_section(history.backtest.totals, flag_spans, metric),
        _contest_section(history, champion, metric) if has_contest else Markup(),
        _issued_section(history, metric),
        _flags_section(flag_spans),
        _changes_section(history.nights),
        _runs_section(history.nights),
    ]
    span = f"{counted(len(history.nights), 'run')}, {first.created[:10]} to {last.created[:10]}"
    return page.write_page(
        path or history.page_path,
        f"History of {last.name}",
        sections,
        subtitle=f"Data: {data_label(last.data.name, last.data.simulated)}. {span}.",
        simulated=last.data.simulated,
    )


def contest(history: History, champion: str | None, metric: str) -> tuple[str, pd.DataFrame]:
    """In words and as a table: each model against the champion, on the latest days that both forecast."""
    if champion:
        title = f"the champion, {champion}"
    else:
        winners = [next(iter(night.ranking)) for night in history.nights if night.ranking]
        champion = winners[0] if winners else None
        title = f"{champion}, the first run's winner"
    models = list(history.nights[-1].ranking)
    if champion not in models:
        return (
            f"The latest run has no score for {title}, so no model can be compared with it.",
            pd.DataFrame(),
        )

    days = history.backtest.totals
    errors = _by_day(days[days["day"] > days["day"].max() - pd.Timedelta(days=CONTEST_DAYS)], metric)
    rows = []
    for model in models:
        if model != champion:
            pair = errors.reindex(columns=[champion, model]).dropna()
            p = significance.diebold_mariano(pair.to_numpy())[0, 1]
            rows.append((model, len(pair), pair[model].mean(), pair[champion].mean(), p))
    table = pd.DataFrame(rows, columns=["model", "days", "score", "champion", "p"]).sort_values("score")
    table["p"] = significance.holm(table["p"].to_numpy(float))
    better = table[(table["score"] < table["champion"]) & (table["p"] < significance.LEVEL)]
    if better.empty:
        return f"No challenger significantly beats {title}.", table
    best = better.iloc[0]
    gain = 1 - best["score"] / best["champion"]
    return f"{best['model']} now beats {title}, significantly: {gain:.0%} less error.", table


def _verdict_section(nights: list[RecordedNight]) -> Markup:
    """The latest night's verdict, and for how long it has stood. Empty without an incumbent."""
    last = nights[-1]
    verdict = last.verdict
    if verdict is None:
        return Markup()
    warnings = list(verdict.warnings)
    if last.open_flags() or last.failures:
        warnings.append("The latest run's flags or failures, listed below, may bear on this verdict.")
    alike = list(
        takewhile(lambda night: night.verdict and night.verdict.headline == verdict.headline, nights[::-1])
    )
    standing = (
        f"This is the verdict on {last.test.start} to {last.test.end}. It has stood for "
        f"{counted(len(alike), 'run')}. The test is repeated every night, so switch only if a lead lasts."
    )
    return page.section(verdict.headline, *map(page.warning, warnings), *verdict.details, standing)


def _latest_run_section(night: RecordedNight) -> Markup:
    flags = [flag.message for flag in night.open_flags()]
    title = f"Latest run: {counted(len(flags), 'flag') if flags else 'no open flag'}"
    if night.failures:
        title += f", {counted(len(night.failures), 'failure')}"
    warnings = map(page.warning, first_lines(flags + night.failures))
    return page.section(title, *warnings, f"It ran at {_time(night)} UTC, on data up to {night.test.end}.")


def _flag_spans(nights: list[RecordedNight]) -> list[_FlagSpan]:
    """Each flag once for as long as it stood, newest first."""
    spans = []
    standing: dict[str, _FlagSpan] = {}
    for night in nights:
        if not night.is_checked:
            continue
        day = night.test.end
        tonight = {}
        for status, flags in {"open": night.open_flags(), "acknowledged": night.acknowledged_flags()}.items():
            for flag in flags:
                span = standing.pop(flag.id, None)
                if span is None:
                    span = _FlagSpan(flag, day, day, status)
                    spans.append(span)
                span.last_seen = day
                span.status = status
                tonight[flag.id] = span
        for span in standing.values():
            if span.status == "open":
                span.status = "ended"
        standing = tonight
    return spans[::-1]


def _errors_section(losses: pd.DataFrame, flag_spans: list[_FlagSpan], metric: str) -> Markup:
    title = "Error through time"
    if losses.empty:
        return page.section(title, "No day has been scored yet.")
    errors = _by_day(losses, metric).asfreq("D")
    flagged = {(span.flag.since or span.raised, span.last_seen) for span in flag_spans}
    shapes = [_shade(first, last) for first, last in sorted(flagged)[-LISTED_ROWS:] if first <= last]
    figures = [_daily_figure(errors, metric, "Each day", shapes=shapes, hovermode="x unified")]
    if len(errors) >= SMOOTHED_DAYS:
        smoothed = errors.rolling(SMOOTHED_DAYS, min_periods=SMOOTHED_DAYS // 2).mean()
        caption = f"Mean of the last {SMOOTHED_DAYS} days"
        figures.append(_daily_figure(smoothed, metric, caption, shapes=shapes, hovermode="x unified"))
    note = "Each day shows its score from the first run that tested it. Shaded days were flagged."
    return page.section(title, note, page.columns(*figures))


def _shade(first_day: str, last_day: str) -> dict[str, Any]:
    return {
        "type": "rect",
        "x0": str(pd.Timestamp(first_day) - _HALF_A_DAY),
        "x1": str(pd.Timestamp(last_day) + _HALF_A_DAY),
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"width": 0},
        "layer": "below",
        "fillcolor": "#fbdcc5",
    }


def _daily_figure(errors: pd.DataFrame, metric: str, caption: str, **layout: Any) -> Markup:
    """A line for each model. A day with no neighbour would draw no line, so then the days are marked."""
    traces = []
    for model, style in page.styles(errors.columns).items():
        known = errors[model].notna()
        alone = known & ~known.shift(1, fill_value=False) & ~known.shift(-1, fill_value=False)
        mode = "lines+markers" if alone.any() else "lines"
        traces.append(page.line(errors.index, errors[model], model, style.colour, style.dash, 1.5, mode=mode))
    ends = [errors.index[0] - _HALF_A_DAY, errors.index[-1] + _HALF_A_DAY]
    axis: dict[str, Any] = {"type": "date", "range": [str(end) for end in ends]}
    if len(errors) <= FEW_DAYS:
        axis |= {"dtick": _DAY_IN_MILLISECONDS, "tickformat": "%-d %b<br>%Y"}
    return page.figure(traces, "Day forecast", _label(metric), caption, xaxis=axis, showlegend=True, **layout)


def _contest_section(history: History, champion: str | None, metric: str) -> Markup:
    headline, table = contest(history, champion, metric)
    if table.empty:
        return page.section(headline)
    cells = {
        "Challenger": table["model"],
        "Days": table["days"].astype(str),
        _label(metric): table["score"].map(_score),
        "The champion's": table["champion"].map(_score),
        "p": table["p"].map(p_value),
    }
    method = (
        f"Diebold-Mariano tests on the last {CONTEST_DAYS} days, with Holm's correction. They are repeated "
        "every night, so wait for a lead to last before promoting a new champion."
    )
    return page.section(headline, page.table(pd.DataFrame(cells)), method)


def _issued_section(history: History, metric: str) -> Markup:
    title = "Issued forecasts"
    issued = history.issued.totals
    if issued.empty:
        return page.section(
            title,
            "No issued forecast is scored yet. Forecasts made on schedule.forecast_cron are scored "
            "once their load has come.",
        )
    keys = ["model", "horizon"]
    scores = metrics.summarise(issued, keys).sort_values(["horizon", metric])
    tested = metrics.summarise(history.backtest.totals.merge(issued[[*keys, "day"]]), keys)
    tested_scores = scores[keys].merge(tested, how="left")[metric]
    cells = {
        "Model": scores["model"],
        "Days ahead": scores["horizon"].astype(str).replace("0", "updates within the day"),
        "Days": scores["days"].astype(str),
        f"Issued {_label(metric)}": scores[metric].map(_score),
        "The backtest's, on those days": [_score(each) for each in tested_scores],
    }
    if "coverage" in scores:
        cells["Interval covers (%)"] = scores["coverage"].map("{:.0f}".format).replace("nan", MISSING)
    parts = [page.table(pd.DataFrame(cells))]
    errors = _by_day(issued, metric)
    if len(errors):
        parts.append(_daily_figure(errors.asfreq("D"), metric, "As issued, a day ahead"))
    return page.section(title, *parts)


def _flags_section(flag_spans: list[_FlagSpan]) -> Markup:
    rows = [
        (span.raised, span.last_seen, span.status, span.flag.message, span.flag.id) for span in flag_spans
    ]
    return _listing("Flags", rows, ["Raised", "Last seen", "Status", "Flag", "Id"], "No run was flagged.")


def _changes_section(nights: list[RecordedNight]) -> Markup:
    settings = [_code_and_settings(night) for night in nights]
    rows = []
    for night, (before, after) in zip(nights[1:], pairwise(settings), strict=True):
        for key in after | before:
            if before.get(key) != after.get(key):
                rows.append((night.created[:10], key, before.get(key, MISSING), after.get(key, MISSING)))
    return _listing("Changes of code and settings", rows[::-1], ["Run", "What", "From", "To"], "None.")


def _code_and_settings(night: RecordedNight) -> dict[Any, str]:
    """As text, under keys such as `hybrid.dimension`. What is not set is left out."""
    nested = with_true_name(night.config) | {"version": night.versions, "code": night.code or None}
    flat = pd.json_normalize(nested).iloc[0].to_dict()
    return {key: str(value) for key, value in flat.items() if value is not None}


def _runs_section(nights: list[RecordedNight]) -> Markup:
    rows = []
    for night in reversed(nights):
        best = MISSING
        if night.ranking:
            model, score = next(iter(night.ranking.items()))
            best = f"{model}, {METRICS[night.metric].title} {_score(score)} on {night.subset} days"
        checks = counted(len(night.open_flags()), "flag") if night.is_checked else "not recorded"
        folder = Path(night.folder).name if night.folder and Path(night.folder).is_dir() else "removed"
        rows.append((_time(night), night.test.end, best, checks, folder))
    return _listing("Runs", rows, ["Run (UTC)", "Data up to", "Best day-ahead model", "Checks", "Folder"], "")


def _listing(title: str, rows: list[Any], names: list[str], if_empty: str) -> Markup:
    if not rows:
        return page.section(title, if_empty)
    table = page.table(pd.DataFrame(rows[:LISTED_ROWS], columns=names), len(names))
    if len(rows) > LISTED_ROWS:
        return page.section(title, table, f"The latest {LISTED_ROWS} of {len(rows):,}.")
    return page.section(title, table)


def _by_day(losses: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The day-ahead error, day by model."""
    losses = losses[losses["horizon"] == 1]
    errors = losses.assign(error=metrics.ranking_loss(losses, metric) / losses["count"])
    return errors.pivot_table("error", "day", "model")


def _time(night: RecordedNight) -> str:
    return night.created[:16].replace("T", " ")


def _score(value: float) -> str:
    if not np.isfinite(value):
        return MISSING
    return f"{value:,.2f}" if value < 100 else f"{value:,.0f}"


def _label(metric: str) -> str:
    return f"{METRICS[metric].title} ({METRICS[metric].unit})"
