"""`hybridload cache`."""

import argparse
import datetime as dt
import time
from typing import TYPE_CHECKING

from hybridload.cli.options import positive_integer
from hybridload.errors import InputError

if TYPE_CHECKING:
    from hybridload.cache.blocks import CacheEntry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "action",
        nargs="?",
        default="info",
        choices=["info", "list", "prune", "clear"],
        help="the cache holds blocks, each one model's forecasts of up to 28 days. info shows their size "
        "by model (the default); list shows each block; prune deletes the damaged and the old; clear "
        "deletes all. A deleted block is computed again when it is needed",
    )
    add("--models", metavar="NAMES", help="only these models' blocks, such as H2,EST")
    add(
        "--older-than",
        type=positive_integer,
        metavar="DAYS",
        help="only blocks that have not been used for this many days (default for prune: 30)",
    )
    add(
        "--max-mb",
        type=positive_integer,
        metavar="MB",
        help="with prune, also delete the longest unused blocks until the cache is no larger than this",
    )


def run(args: argparse.Namespace) -> int:
    from hybridload.cache.blocks import BlockCache
    from hybridload.storage import writing

    if args.max_mb and args.action != "prune":
        raise InputError("--max-mb goes with `hybridload cache prune`.")
    cache = BlockCache()
    entries = _chosen(list(cache.entries()), args)
    if args.action in ("prune", "clear"):
        for entry in entries:
            with writing(entry.path):
                entry.path.unlink(missing_ok=True)
        print(f"Removed {_total(entries)} from {cache.folder}.")
        return 0
    if args.action == "list":
        for entry in sorted(entries, key=lambda entry: entry.title):
            print(f"{entry.title}  {entry.size / 1e3:.0f} kB  used {dt.date.fromtimestamp(entry.used)}")
    else:
        for model in sorted({entry.model or "" for entry in entries}):
            own = [entry for entry in entries if (entry.model or "") == model]
            print(
                f"{model or '(damaged)':<20}{_total(own)}, {sum(e.seconds for e in own):.1f} s of model work"
            )
    print(f"{_total(entries)} in {cache.folder}")
    return 0


def _chosen(entries: "list[CacheEntry]", args: argparse.Namespace) -> "list[CacheEntry]":
    if args.models:
        names = {name.strip().casefold() for name in args.models.split(",")}
        entries = [entry for entry in entries if (entry.model or "").casefold() in names]
    since = time.time() - 86400 * (args.older_than or 30)
    if args.action != "prune":
        return [entry for entry in entries if not args.older_than or entry.used < since]
    doomed = []
    room = 1e6 * (args.max_mb or float("inf"))
    for entry in sorted(entries, key=lambda entry: -entry.used):
        if entry.model is None or entry.used < since or (room := room - entry.size) < 0:
            doomed.append(entry)
    return doomed


def _total(entries: "list[CacheEntry]") -> str:
    noun = "block" if len(entries) == 1 else "blocks"
    return f"{len(entries)} {noun} ({sum(e.size for e in entries) / 1e6:.1f} MB)"
