"""A night is killed, or finds the disk full, at each of its writes in turn. The next night must go on."""

import errno
import gc
import itertools
import os
import shutil
import signal
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

from hybridload.errors import HybridloadError
from hybridload.monitoring.history import History
from hybridload.runtime.notifications import failure_told
from hybridload.tracking.benchmark_night import check_and_record_night
from tests.monitoring.nights import backtest, issue, load_before

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
PRUNING = {"schedule.keep_runs_days": 30}
FINISHED = 7  # the exit code of a child that never reached its fault


def is_write(event, arguments):
    """Whether an audit event changes a file that lasts: `atomic` writes by renaming a scratch file."""
    if event == "os.remove":
        return os.path.lexists(arguments[0]) and not str(arguments[0]).endswith(".part")
    return event in ("os.rename", "os.rmdir")


def interrupted(work, fault, at):
    """Do `work` in a child that is killed, or whose disk is full, from write number `at` on.

    Returns False if the work had fewer writes than that.
    """
    with warnings.catch_warnings(action="ignore"):  # of the webhook's thread, which the child does not need
        child = os.fork()
    if child:
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code in (FINISHED, -signal.SIGKILL if fault == "kill" else 0), "the night crashed"
        return code != FINISHED

    gc.disable()  # a collection would copy all of the parent's memory
    writes = 0

    def strike(event, arguments):
        nonlocal writes
        if is_write(event, arguments) and (fault == "kill" or event == "os.rename"):
            writes += 1
            if writes > at and fault == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            if writes > at:
                raise OSError(errno.ENOSPC, "full")

    code = 1
    try:
        sys.addaudithook(strike)
        try:
            work()
        except HybridloadError as error:
            assert "No space left" in str(error)
        code = 0 if writes > at else FINISHED
    finally:
        os._exit(code)


def each_interruption(work, fault, received):
    """For each write, put the folder back as it is now, interrupt `work` there, and yield."""
    here = Path.cwd()
    saved = shutil.copytree(here, here.with_name(f"{here.name} saved"))
    told_before = list(received)
    for at in itertools.count():
        for name in ("runs", "home"):
            shutil.rmtree(name, ignore_errors=True)
        shutil.copytree(saved, here, dirs_exist_ok=True)
        received[:] = told_before
        if not interrupted(work, fault, at):
            assert at > 1
            return
        yield


def frozen_before(day):
    load = load_before(day)
    load.loc[load["time"] >= "2009-11-17", "temperature"] = 7.0
    return load


def finish(prepared):
    for key in ("flags", "acknowledged"):
        prepared.run.info.pop(key, None)
    return check_and_record_night(*prepared)


@pytest.mark.parametrize("fault", ["kill", "full disk"])
def test_when_a_night_is_cut_short_at_any_write_then_the_next_goes_on_with_nothing_lost(hook, fault):
    received = hook[1]
    old = backtest(load_before("2009-11-16"), days_ago=40)
    finish(old)
    issue(load_before("2009-11-19"))
    # The second night raises a flag that lasts, and one of that night alone: its last day goes badly.
    second = backtest(frozen_before("2009-11-20"), days_ago=1, **PRUNING)
    table = second.run.forecasts
    second.run.forecasts = table.assign(forecast=table["forecast"].mask(table["day"] == "2009-11-19", 0))
    third = backtest(frozen_before("2009-11-21"), **PRUNING)

    for _ in each_interruption(lambda: finish(second), fault, received):
        result = finish(third)
        history = History(result.history.parent)
        assert result.basis.startswith("Compared") and not result.failures
        assert "frozen" in [flag.check for flag in result.flags]
        assert "baseline" not in [flag.kind for flag in result.flags]
        assert history.backtest.totals["day"].tolist() == list(pd.date_range("2009-11-06", "2009-11-20"))
        assert history.issued.totals["count"].tolist() == [24]
        assert not old.folder.exists()

        raised = "".join(each["message"] for each in received if each["type"] == "warning")
        assert all(flag.id in raised for each in history.nights for flag in each.open_flags())
        if len(history.nights) == 3:
            assert "window" in [flag.check for flag in history.nights[1].open_flags()]
            assert received[-1]["message"].startswith("Ended: naive got worse")
        elif fault == "full disk":
            assert "naive-window" in raised  # a night that cannot be recorded still tells


def test_when_the_first_night_is_killed_at_any_write_then_the_second_has_no_flag(hook):
    first = backtest(load_before("2009-11-20"), days_ago=1)
    second = backtest()
    for _ in each_interruption(lambda: finish(first), "kill", hook[1]):
        assert not finish(second).flags and not hook[1]


@pytest.mark.parametrize("fault", ["kill", "full disk"])
def test_when_telling_a_failure_is_cut_short_then_it_is_never_left_without_its_end(hook, fault):
    def fail():
        with failure_told("forecast", "nightly.yaml"):
            raise HybridloadError("No space left.")

    with failure_told("forecast", "nightly.yaml"):
        pass
    outcomes = []
    for _ in each_interruption(fail, fault, hook[1]):
        with failure_told("forecast", "nightly.yaml"):
            pass
        outcomes.append([each["type"] for each in hook[1]])
    if fault == "kill":
        assert outcomes.pop(0) == []  # it died before it had written or sent anything
    assert outcomes and all((kinds[0], kinds[-1]) == ("failure", "success") for kinds in outcomes)
