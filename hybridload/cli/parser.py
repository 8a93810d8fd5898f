"""The parser of every command. It never drops a repeated option without saying so."""

import argparse
import sys
from typing import Any


class Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.register("action", None, _Store)


class _Store(argparse.Action):
    """An option that takes a list gathers its repeats. For any other, the last value holds.

    A command whose defaults set `refuses_repeats` stops instead.
    """

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: Any, values: Any, option_string: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("options_given", set())
        if option_string and self.dest in given:
            earlier = getattr(namespace, self.dest)
            if self.nargs in ("+", "*"):
                values = [*earlier, *values]
            elif values != earlier:
                if getattr(namespace, "refuses_repeats", False):
                    parser.error(f"{option_string} is given twice, with different values. Give one.")
                warn_of_repeat(namespace, option_string)
        given.add(self.dest)
        setattr(namespace, self.dest, values)


def warn_of_repeat(args: argparse.Namespace, option: str) -> None:
    """Once for each option. It leaves the values out, as an address may hold a password."""
    repeated = vars(args).setdefault("options_repeated", set())
    if option not in repeated:
        repeated.add(option)
        print(f"warning: {option} is given more than once; only its last value is used.", file=sys.stderr)
