"""Commands in one process with one Prefect server, as starting those is most of a command's time."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from unittest.mock import patch

ENDED = "The command ended with "


class Commands:
    """`printed` is what the last command printed, and `transcript` what all did."""

    def __init__(self, process):
        self._process = process
        self.printed = ""
        self.transcript = ""

    def run(self, *words, **variables):
        """The exit code of `hybridload WORDS`. `scheduled FILE DAY` runs the forecast that `serve` deploys.

        Once `serve` has started, it is stopped, and no command can follow it.
        """
        print(json.dumps([words, variables]), file=self._process.stdin, flush=True)
        self.printed = ""
        for line in self._process.stdout:
            if line.startswith(ENDED):
                return int(line.removeprefix(ENDED))
            self.printed += line
            self.transcript += line
            if line.startswith("Ctrl-C stops serving"):
                self._process.send_signal(signal.SIGINT)
        return self._process.wait()


@contextmanager
def commands():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([sys.executable, "-P", "-u", __file__], text=True, **pipes) as process:
        yield Commands(process)


def _scheduled(file, day):
    from hybridload import HybridloadError
    from hybridload.flows.schedules import scheduled_flows
    from hybridload.runtime.orchestrator import Orchestrator

    with Orchestrator() as orchestrator, orchestrator.connected():
        served = scheduled_flows(file, {}, workers=1)[-1]
        try:
            served.flow(**served.parameters, day=day)
        except HybridloadError as error:
            print(error)
            return error.exit_code
    return 0


def _obey():
    from hybridload.cli.main import main
    from hybridload.runtime.orchestrator import Orchestrator
    from hybridload.runtime.quiet import take_over

    take_over()
    with Orchestrator() as orchestrator:
        os.environ["PREFECT_API_URL"] = orchestrator.url()
        for line in sys.stdin:
            words, variables = json.loads(line)
            with patch.dict(os.environ, variables):
                code = _scheduled(*words[1:]) if words[0] == "scheduled" else main(words)
            print(f"{ENDED}{code}")


if __name__ == "__main__":
    _obey()
