"""--cores: several ranks that behave as one process, with none of the settings that the other tests give MPI."""
import os
import signal
import subprocess
import unittest.mock
from pathlib import Path

import harness
from running import Job, descendants, wait_until

MODEL = harness.MODELS / "registry.yaml"
LONG_SWEEP = ["sweep", "cohort.h5", "-m", MODEL, "-o", "sweep.h5", "--kappa", "1e3:1e8:12"]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


class Cores(harness.Case):
    def setUp(self):
        super().setUp()
        plain = {name: value for name, value in os.environ.items() if not name.startswith("OMPI_")}
        self.enterContext(unittest.mock.patch.dict(os.environ, plain, clear=True))
        self.hazfit("simulate", "registry", "-n", 9000, "-o", "cohort.h5")

    def shell(self, script):
        return subprocess.run(["bash", "-c", script, harness.PROGRAM, MODEL], cwd=self.folder, text=True,
                              capture_output=True, timeout=120)

    def start_sweep(self, *options):
        """The job once its ranks are at work, and all its processes."""
        job = Job(self, *LONG_SWEEP, "--cores", 2, *options,
                  before=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        wait_until((self.folder / ".sweep.h5.lock").exists)
        return job, descendants(job.process.pid)

    def test_the_result_is_that_of_one_core(self):
        alone, spread = self.fit("cohort.h5", MODEL), self.fit("cohort.h5", MODEL, "--cores", 3)
        self.assertEqual((alone.pop("run")["ranks"], spread.pop("run")["ranks"]), (1, 3))
        self.assertEqual(spread, alone)

    def test_all_means_the_cores_that_the_process_may_use(self):
        done = self.shell(f'taskset -c {min(os.sched_getaffinity(0))} "$0" fit cohort.h5 -m "$1" -o fit.h5 --cores all')
        self.assertEqual((done.returncode, self.summary()["run"]["ranks"]), (0, 1))

    def test_statuses_messages_and_streams_are_those_of_one_process(self):
        self.hazfit("simulate", "registry", "-n", 500, "-o", "cohort.csv")
        for script, status in [('fit absent.csv -m "$1" -o fit.h5', 2), ('check cohort.csv -m "$1" >/dev/full', 1),
                               ('fit cohort.csv -m <(cat "$1") -o fit.h5 --max-iter 1', 3),
                               ("import - -o piped.h5 <cohort.csv", 0)]:
            with self.subTest(script):
                alone, spread = (self.shell(f'"$0" {script} --cores {cores}') for cores in (1, 2))
                self.assertEqual((alone.returncode, spread.returncode), (status, status), spread.stderr)
                self.assertEqual(spread.stderr.splitlines()[-1], alone.stderr.splitlines()[-1])

    def test_ctrl_c_leaves_no_process(self):
        job, processes = self.start_sweep()
        job.process.send_signal(signal.SIGINT)
        status, errors = job.finish()
        self.assertEqual((status, list(filter(alive, processes))), (-signal.SIGINT, []))
        self.assertGreaterEqual(len(processes), 3)
        self.assertTrue(all(line.startswith("hazfit: ") for line in errors.splitlines()), errors)

    def test_the_ranks_do_not_outlive_a_killed_supervisor(self):
        job, processes = self.start_sweep()
        job.process.kill()
        wait_until(lambda: not any(map(alive, processes)))
        self.assertFalse((self.folder / "sweep.h5").exists())

    def test_sigterm_saves_a_checkpoint(self):
        job, _ = self.start_sweep("--checkpoint", "saved.h5")
        job.process.terminate()
        self.assertEqual(job.finish()[0], 75)
        self.assertTrue((self.folder / "saved.h5").exists())

    def test_a_dead_rank_is_reported(self):
        job, processes = self.start_sweep()
        job.signal(signal.SIGKILL, rank=1)
        status, errors = job.finish()
        self.assertEqual((status, list(filter(alive, processes))), (1, []))
        self.assertIn("one of the 2 processes died", errors)

    def test_mistakes_are_named(self):
        check = ["check", "cohort.h5", "-m", MODEL, "--cores"]
        for cores in "0", "-1", "2.5", "many", "100000":
            self.refused(*check, cores, saying=f"'{cores}' is not a whole number")
        self.assertIn("HAZFIT_MPIEXEC", self.hazfit(*check, 2, env={"HAZFIT_MPIEXEC": "/absent"}, status=1).stderr)


class Advice(harness.Case):
    def test_cores_are_refused_under_a_launcher(self):
        self.refused("simulate", "registry", "-n", 9, "-o", "a.csv", "--cores", 2, ranks=2, saying="under mpirun")

    def test_a_long_job_names_its_idle_cores_once(self):
        """The signal of the timer stands in for seconds of computing."""
        self.hazfit("simulate", "registry", "-n", 9000, "-o", "cohort.h5")
        cores = self.fit("cohort.h5", MODEL, "--cores", "all", "--max-iter", 0)["run"]["ranks"]
        job = Job(self, *LONG_SWEEP, "--checkpoint", "saved.h5")
        wait_until((self.folder / ".sweep.h5.lock").exists)
        if cores > 1:
            job.signal(signal.SIGVTALRM)
        job.signal(signal.SIGTERM)
        status, errors = job.finish()
        self.assertEqual((status, errors.count(f"running on 1 of {cores} cores. Add --cores all")), (75, cores > 1))


if __name__ == "__main__":
    harness.main()
