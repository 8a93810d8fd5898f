"""The page of a benchmark's history."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from hybridload.monitoring.flags import MOST_LINES
from hybridload.monitoring.history import History
from hybridload.report import page
from hybridload.report.formats import MISSING, counted, p_value
from hybridload.report.leaderboard_text import UNITS
from hybridload.runs.description import data_label
from hybridload.scores import metrics, significance

CONTEST_DAYS, SMOOTHED_DAYS, LISTED_ROWS = 90, 7, 200


def write_history_page(history: History, champion: str | None, path: Path | None = None) -> Path:
    """`champion` is the promoted model; without one, the first night's winner stands in."""
    last = history.nights[-1]
    metric = metrics.ranking_metric(*(each for each in (history.backtest, history.issued) if len(each)))
    parts = [_now(history), _errors(history, metric), _contest(history, champion, metric)]
    parts += [_issued(history, metric), _flags(history), _changes(history), _nights(history)]
    began = history.nights[0]["created"][:10]
    span = f"{counted(len(history.nights), 'run')}, {began} to {last['created'][:10]}"
    return page.write_page(
        path or history.folder / "history.html",
        f"History of {last['name']}",
        parts,
        subtitle=f"Data: {data_label(last['data']['name'], last['data']['simulated'])}. {span}.",
        simulated=last["data"]["simulated"],
    )


def contest(history: History, champion: str | None, metric: str) -> tuple[str, pd.DataFrame]:
    """In words and as a table: each model against the champion, on the latest days that both forecast."""
    first = next((next(iter(night["scores"])) for night in history.nights if night["scores"]), None)
    title = f"the champion, {champion}" if champion else f"{first}, the first run's winner"
    champion, days = champion or first, history.backtest
    if champion not in history.nights[-1]["scores"]:
        return f"The latest run has no score for {title}, so nothing challenges it.", pd.DataFrame()
    days = days[days["day"] > days["day"].max() - pd.Timedelta(days=CONTEST_DAYS)]
    errors, rows = _by_day(days, metric), []
    for model in (model for model in history.nights[-1]["scores"] if model != champion):
        pair = errors[[champion, model]].dropna().to_numpy()
        theirs, ours = pair.mean(axis=0)
        rows.append((model, len(pair), ours, theirs, significance.diebold_mariano(pair)[0, 1]))
    table = pd.DataFrame(rows, columns=["model", "days", "score", "champion", "p"]).sort_values("score")
    table["p"] = significance.holm(table["p"].to_numpy(float))
    better = table[(table["score"] < table["champion"]) & (table["p"] < significance.LEVEL)]
    if better.empty:
        return f"No challenger significantly beats {title}.", table
    best = better.iloc[0]
    gain = 1 - best["score"] / best["champion"]
    return f"{best['model']} now beats {title}, significantly: {gain:.0%} less error.", table


def _by_day(days: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The day-ahead error, day by model."""
    days = days[days["horizon"] == 1]
    return days.assign(error=metrics.ranking_loss(days, metric) / days["count"]).pivot_table(
        "error", "day", "model"
    )


def _score(value: float) -> str:
    return f"{value:,.{2 if value < 100 else 0}f}" if np.isfinite(value) else MISSING


def _label(metric: str) -> str:
    return f"{metric.upper()} ({UNITS[metric]})"


def _warning(text: str) -> Markup:
    return Markup('<p class="warning">{}</p>').format(text)


def _now(history: History) -> Markup:
    last = history.nights[-1]
    problems = [*(flag["message"] for flag in last.get("flags", ())), *last["failures"]]
    title = f"Latest run: {counted(len(problems), 'problem')}" if problems else "Latest run: no open flag"
    when = f"It ran at {last['created'][:16].replace('T', ' ')} UTC, on data up to {last['test']['end']}."
    return page.section(title, *map(_warning, problems[:MOST_LINES]), when)


def _episodes(history: History) -> list[dict[str, Any]]:
    """Each flag once, newest first, with the first and last test day of the nights that had it."""
    episodes, before = [], dict[str, dict[str, Any]]()
    for night in history.nights:
        now = {}
        for key, status in (("flags", "open"), ("acknowledged", "acknowledged")):
            for flag in night.get(key, ()):
                if flag["id"] not in before:
                    episodes.append(flag | {"raised": night["test"]["end"]})
                now[flag["id"]] = before.get(flag["id"]) or episodes[-1]
                now[flag["id"]] |= {"status": status, "last": night["test"]["end"]}
        for gone in before.keys() - now.keys():
            before[gone]["status"] = before[gone]["status"].replace("open", "ended")
        before = now
    return episodes[::-1]


def _errors(history: History, metric: str) -> Markup:
    if history.backtest.empty:
        return page.section("Error through time", "No day has been scored yet.")
    errors = _by_day(history.backtest, metric).asfreq("D")
    half = pd.Timedelta(hours=12)
    spans = {(each.get("since", each["raised"]), each["last"]) for each in _episodes(history)}
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}, "layer": "below"}
    shapes = [
        shade
        | {
            "x0": str(pd.Timestamp(first) - half),
            "x1": str(pd.Timestamp(last) + half),
            "fillcolor": "#fbdcc5",
        }
        for first, last in sorted(spans)[-LISTED_ROWS:]
        if first <= last
    ]
    smoothed = errors.rolling(SMOOTHED_DAYS, min_periods=SMOOTHED_DAYS // 2).mean()
    figures = [
        page.figure(
            [
                page.line(table.index, table[m], m, s.colour, s.dash, 1.5)
                for m, s in page.styles(errors.columns).items()
            ],
            "Day forecast",
            _label(metric),
            title,
            shapes=shapes,
            hovermode="x unified",
        )
        for title, table in (("Each day", errors), (f"Mean of the last {SMOOTHED_DAYS} days", smoothed))
    ]
    note = "A day keeps the score that the first run to test it gave. Shaded days were under a flag."
    return page.section("Error through time", note, page.columns(*figures))


def _contest(history: History, champion: str | None, metric: str) -> Markup:
    verdict, table = contest(history, champion, metric)
    if table.empty:
        return page.section(verdict)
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
    return page.section(verdict, page.table(pd.DataFrame(cells)), method)


def _issued(history: History, metric: str) -> Markup:
    title, issued = "Issued forecasts", history.issued
    if issued.empty:
        return page.section(
            title, "None is scored yet. Those of schedule.forecast_cron are, as their load comes."
        )
    keys = ["model", "horizon"]
    scores = metrics.summarise(issued, keys).sort_values(["horizon", metric])
    tested = metrics.summarise(history.backtest.merge(issued[[*keys, "day"]]), keys)
    tested = scores[keys].merge(tested, how="left")[metric].to_numpy()
    cells = {
        "Model": scores["model"],
        "Days ahead": scores["horizon"].astype(str),
        "Days": scores["days"].astype(str),
        f"Issued {_label(metric)}": scores[metric].map(_score),
        "The backtest's, on those days": [_score(each) for each in tested],
    }
    if "coverage" in scores:
        cells["Interval covers (%)"] = scores["coverage"].map("{:.0f}".format).replace("nan", MISSING)
    errors = _by_day(issued, metric).asfreq("D")
    traces = [
        page.line(errors.index, errors[model], model, style.colour, style.dash, 1.5, mode="lines+markers")
        for model, style in page.styles(errors.columns).items()
    ]
    figure = page.figure(traces, "Day forecast", _label(metric), "As issued, a day ahead", showlegend=True)
    return page.section(title, page.table(pd.DataFrame(cells)), figure)


def _listing(title: str, rows: list[Any], names: list[str], nothing: str) -> Markup:
    if not rows:
        return page.section(title, nothing)
    more = [f"The latest {LISTED_ROWS} of {len(rows):,}."] * (len(rows) > LISTED_ROWS)
    return page.section(title, page.table(pd.DataFrame(rows[:LISTED_ROWS], columns=names), len(names)), *more)


def _flags(history: History) -> Markup:
    rows = [(e["raised"], e["last"], e["status"], e["message"], e["id"]) for e in _episodes(history)]
    return _listing("Flags", rows, ["Raised", "Last seen", "Status", "Flag", "Id"], "No run was flagged.")


def _changes(history: History) -> Markup:
    def facts(night: dict[str, Any]) -> dict[str, Any]:
        nested = night["config"] | {"version": night["versions"], "code": night["code"] or None}
        return pd.json_normalize(nested).iloc[0].to_dict()

    rows = []
    for (_, before), (night, after) in pairwise((night, facts(night)) for night in history.nights):
        for key in (key for key in after | before if before.get(key) != after.get(key)):
            rows.append(
                (night["created"][:10], key, str(before.get(key, MISSING)), str(after.get(key, MISSING)))
            )
    return _listing("Changes of code and settings", rows[::-1], ["Run", "What", "From", "To"], "None.")


def _nights(history: History) -> Markup:
    rows = []
    for night in history.nights[::-1]:
        metric, days = night["metric"].upper(), f"on {night['subset']} days"
        best = [f"{model}, {metric} {_score(score)} {days}" for model, score in night["scores"].items()]
        checks = counted(len(night["flags"]), "flag") if "flags" in night else "not recorded"
        folder = Path(night["folder"])
        when = night["created"][:16].replace("T", " ")
        kept = folder.name if folder.is_dir() else "removed"
        rows.append((when, night["test"]["end"], best[0] if best else MISSING, checks, kept))
    return _listing("Runs", rows, ["Run (UTC)", "Data up to", "Best day-ahead model", "Checks", "Folder"], "")
