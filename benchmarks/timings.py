"""hybridload's own commands, each timed as a whole process."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.bench import BACKTEST_METHOD, Bench, mape, markdown
from benchmarks.measure import MEMORY
from hybridload.backtest.blocks import run_block
from hybridload.backtest.plan import Plan, make_plan
from hybridload.config import load_experiment, revise
from hybridload.runtime.workers import Worker

HELP_RUNS = 5


def help_text(bench: Bench) -> str:
    rows = []
    for words in (["--help"], ["backtest", "--help"]):
        seconds = statistics.median(bench.hybridload(*words).seconds for _ in range(HELP_RUNS))
        rows.append({"Command": f"`hybridload {' '.join(words)}`", "Time, s": f"{seconds:.2f}"})
    return markdown(rows, f"The median of {HELP_RUNS} runs.")


def french_import(bench: Bench) -> str:
    usage = bench.france[0]
    command = "`hybridload data import france/rte --weather france/synop`"
    return markdown([{"Command": command, "Time, s": f"{usage.seconds:.1f}", MEMORY: usage.memory}])


def paper(bench: Bench) -> str:
    return _preset(bench, "paper")


def best(bench: Bench) -> str:
    return _preset(bench, "best")


def workers(bench: Bench) -> str:
    runs = {count: bench.france_2009("paper", count) for count in (1, 2)}
    work = {count: run.description.timings.forecast_seconds or 0.0 for count, (_, run) in runs.items()}
    plan = make_plan(
        load_experiment("paper", {"data": bench.france[1], "start": runs[1][1].description.test.start})
    )
    alone = {count: _model_work(plan, count) for count in runs}
    rows = [
        {
            "Workers": count,
            "Models alone, s": f"{alone[count]:.1f}",
            "Speed-up alone": f"{alone[1] / alone[count]:.2f}",
            "Models in the flow, s": f"{work[count]:.1f}",
            "Speed-up in the flow": f"{work[1] / work[count]:.2f}",
            "Whole process, s": f"{usage.seconds:.1f}",
            MEMORY: usage.memory,
        }
        for count, (usage, _) in runs.items()
    ]
    same = runs[1][1].forecasts["forecast"].equals(runs[2][1].forecasts["forecast"])
    return markdown(
        rows,
        f"`paper` on {bench.options.days} days of France 2009. Times run from the first block to the last. "
        "In the flow, Prefect's server and MLflow's start share the cores with the workers. "
        f"The two runs' forecasts {'are identical' if same else 'DIFFER'}.",
    )


def _model_work(plan: Plan, count: int) -> float:
    """Wall time of the plan's blocks on `count` workers that have started, with no service running."""
    dataset, blocks = plan.dataset, plan.blocks
    started = [Worker() for _ in range(count)]

    def share(lane: int) -> None:
        for block in blocks[lane * len(blocks) // count : (lane + 1) * len(blocks) // count]:
            started[lane].call(run_block, dataset, plan.experiment, block)

    try:
        # A day of each model, from an earlier year, loads its code.
        for block in make_plan(revise(plan.experiment, {"start": "2000-01-03", "end": "2000-01-03"})).blocks:
            for worker in started:
                worker.call(run_block, dataset, plan.experiment, block)
        began = time.perf_counter()
        with ThreadPoolExecutor(count) as threads:
            list(threads.map(share, range(count)))
        return time.perf_counter() - began
    finally:
        for worker in started:
            worker.close()


def _preset(bench: Bench, preset: str) -> str:
    usage, run = bench.france_2009(preset)
    whole = {
        "Command": f"`hybridload backtest {preset}`",
        "Models": len(run.description.models),
        "Test days of France 2009": run.description.test.days,
        "Time, s": f"{usage.seconds:.1f}",
        MEMORY: usage.memory,
    }
    timings = run.description.timings.to_dict()
    stages = {name.removesuffix("_seconds"): f"{value:.1f}" for name, value in timings.items()}
    models = [
        {
            "Model": name,
            "Worker time, s": f"{model.seconds:.1f}",
            "MAPE %, regular days": f"{mape(run, name):.2f}",
            "MAPE %, all days": f"{mape(run, name, 'all'):.2f}",
        }
        for name, model in run.description.models.items()
    ]
    return markdown([whole], markdown([{"Stage": "Seconds", **stages}]), markdown(models), BACKTEST_METHOD)
