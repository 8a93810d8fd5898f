"""Write the reference of keys and of commands from the code: `python -m docs_tools.reference`."""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from hybridload.cli.main import COMMANDS, make_parser
from hybridload.config import Experiment
from hybridload.config.schema import EXTENDS, Schema

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
NOTICE = "<!-- Written by `python -m docs_tools.reference`. To change it, change the code and run that. -->"
KEYS_INTRODUCTION = """\
# Keys of an experiment

This page lists every key of an experiment file. A preset may set other values than the defaults here.

```yaml
extends: best
data: load.parquet       # a path is relative to this file
country: DE-BY
models: [ensemble, naive]
issue_time: "10:00"
quantiles: {levels: [0.1, 0.9]}
```

A key with a dot, such as `quantiles.levels`, is nested in a file as above. On the command line, write
`--set "quantiles.levels=[0.1, 0.9]"`. An unknown key is refused, and the error names the nearest valid one.

Your editor can complete and check these keys: see [`hybridload schema`](commands.md#hybridload-schema)."""
COMMANDS_INTRODUCTION = """\
# Commands

This page lists every command and option, in the words of `--help`.

```bash
hybridload backtest --help
```"""
# Each heading stands before this key. The keys keep the order that they have in the code.
HEADINGS = {
    "name": "Data",
    "start": "Test days",
    "models": "Models and what they know",
    "incumbent": "Ranking and the verdict",
}
# How the keys of a section that can be repeated are written.
PREFIXES = {"custom": "custom.NAME.", "deliver": "", "outages": ""}
BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "up to"}


def pages() -> dict[Path, str]:
    """The text of each page, by its path."""
    blocks = {"keys.md": _keys_page(), "commands.md": _commands_page()}
    return {FOLDER / name: "\n\n".join([*each, NOTICE]) + "\n" for name, each in blocks.items()}


def _keys_page() -> Iterator[str]:
    schema = Experiment.model_json_schema()
    defaults = Experiment().model_dump(mode="json")
    header = ["Key", "Default", "Values", "Meaning"]
    groups = {HEADINGS["name"]: [["`extends`", "", "", EXTENDS]]}
    sections = []
    heading = ""
    for key, field in schema["properties"].items():
        heading = HEADINGS.get(key, heading)
        inner = re.search(r"#/\$defs/(\w+)", str(field))
        if inner is None:
            default = None if key == "name" else defaults[key]  # a file's name replaces it
            groups.setdefault(heading, []).append(_key_row(key, field | {"default": default}))
            continue
        prefix = PREFIXES.get(key, f"{key}.")
        rows = [
            _key_row(prefix + name, each) for name, each in schema["$defs"][inner[1]]["properties"].items()
        ]
        entry = "" if prefix else " An entry that is written in full has these keys."
        sections += [f"## `{key}`", field["description"] + entry, _table(header, rows)]
    yield KEYS_INTRODUCTION
    for heading, rows in groups.items():
        yield f"## {heading}"
        yield _table(header, rows)
    yield from sections


def _key_row(key: str, field: Schema) -> list[str]:
    return [f"`{key}`", _as_yaml(field.get("default")), ", ".join(_values(field)), field["description"]]


def _as_yaml(value: Any) -> str:
    if value in (None, "", [], {}):
        return ""
    text = yaml.safe_dump(value, default_flow_style=True, width=1000)
    return f"`{text.splitlines()[0]}`"


def _values(field: Schema) -> list[str]:
    """The choices and the range of numbers that a key allows."""
    values = [f"`{choice}`" for choice in field.get("enum", ())]
    bounds = [f"{word} {field[bound]:g}" for bound, word in BOUNDS.items() if bound in field]
    if bounds:
        values.append(" ".join(bounds))
    for form in field.get("anyOf", ()):
        values += _values(form)
    return values


def _commands_page() -> Iterator[str]:
    yield COMMANDS_INTRODUCTION
    rows = [[f"[`{name}`](#hybridload-{name})", _sentence(summary)] for name, summary in COMMANDS.items()]
    yield _table(["Command", "What it does"], rows)
    yield str(make_parser(None).epilog)
    for name in COMMANDS:
        yield from _command(f"hybridload {name}", _subcommands(make_parser(name))[name], "##")


def _subcommands(parser: argparse.ArgumentParser) -> dict[str, argparse.ArgumentParser]:
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            return dict(action.choices)
    return {}


def _command(name: str, parser: argparse.ArgumentParser, level: str) -> Iterator[str]:
    yield f"{level} {name}"
    yield _sentence(str(parser.description))
    unlisted = (argparse._HelpAction, argparse._SubParsersAction)
    actions = [action for action in parser._actions if not isinstance(action, unlisted)]
    if actions:
        yield _table(["Argument", "Meaning"], [_argument_row(action) for action in actions])
    if parser.epilog:
        yield parser.epilog
    for inner_name, inner in _subcommands(parser).items():
        yield from _command(f"{name} {inner_name}", inner, level + "#")


def _argument_row(action: argparse.Action) -> list[str]:
    """argparse's own layout changes between versions of Python, so it is not used."""
    choices = "{" + ",".join(map(str, action.choices)) + "}" if action.choices else None
    value = action.metavar or choices or action.dest.upper()
    words = [", ".join(action.option_strings)] if action.option_strings else []
    if action.nargs != 0:
        words += value if isinstance(value, tuple) else [value]
    if action.nargs == "+":
        words.append("...")
    written = " ".join(words).replace("|", " or ")
    return [f"`{written}`", f"{action.help}{' (required)' if action.required else ''}"]


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path}")
