"""Programs that a test starts, watches and signals."""
import os
import signal
import subprocess
import time
from pathlib import Path

import harness

PATIENCE = 120


def wait_until(condition, pause=0.002):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError("the awaited condition never came")
        time.sleep(pause)


def descendants(pid):
    children = [int(child) for thread in Path(f"/proc/{pid}/task").iterdir()
                for child in (thread / "children").read_text().split()]
    return children + [other for child in children for other in descendants(child)]


class Job:
    """hazfit in the background of a harness.Case, which ends it if the test does not."""

    def __init__(self, case, *arguments, ranks=1, before=None, env=None):
        self.process = subprocess.Popen(harness.command(*arguments, ranks=ranks), cwd=case.folder, text=True,
                                        stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                                        preexec_fn=before, env={**os.environ, **(env or {})})
        case.addCleanup(self.kill)

    def running(self):
        return self.process.poll() is None

    def ranks(self):
        """The process of each rank, in rank order."""
        return sorted(pid for pid in [self.process.pid, *descendants(self.process.pid)] if not descendants(pid))

    def signal(self, number, rank=0):
        os.kill(self.ranks()[rank], number)

    def finish(self):
        """The exit status and standard error."""
        errors = self.process.communicate(timeout=PATIENCE)[1]
        return self.process.returncode, errors

    def kill(self):
        if self.running():
            self.process.send_signal(signal.SIGTERM if self.process.args[0] == "mpirun" else signal.SIGKILL)
        if not self.process.stderr.closed:
            self.finish()
