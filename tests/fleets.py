"""Small simulated fleets."""

import pandas as pd

from hybridload import simulate


def zones(names="abc", step=60, since="2009-06-01"):
    """By name, each zone's rows: 2009's second half, with its own weather and size."""
    grids = {name: simulate(2009, 2009, step, seed) for seed, name in enumerate(names)}
    return {
        name: grid[grid["time"] >= since].assign(load=lambda rows, size=size: rows["load"] / size)
        for size, (name, grid) in enumerate(grids.items(), 1)
    }


def stacked(parts):
    frame = pd.concat([rows.assign(series=name) for name, rows in parts.items()], ignore_index=True)
    frame.attrs = {"name": "zones", "country": "FR", "simulated": True}
    return frame


def with_sum(parts, total, names):
    return parts | {total: parts[names[0]].assign(load=sum(parts[name]["load"] for name in names))}
