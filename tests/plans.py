"""A plan's blocks in a plain loop, with no executor and no cache: what every other way must equal."""

from hybridload.backtest.blocks import run_block
from hybridload.backtest.series_forecasts import SeriesForecasts
from hybridload.cache.keys import BlockKeys


def block_result(plan, block):
    return run_block(plan.dataset, plan.variants[block.label].experiment, block)


def run_plan(plan):
    return SeriesForecasts(plan, [block_result(plan, block) for block in plan.blocks]).to_run()


def block_keys(plan):
    keys = BlockKeys(plan)
    return [keys.of(block) for block in plan.blocks]
