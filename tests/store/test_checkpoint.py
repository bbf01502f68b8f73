"""Interrupting, killing and resuming fits and sweeps."""
import random
import shutil
import signal
import time

import h5py

import fixtures
import harness
import schema
from fixtures import REGISTRY
from running import Job, wait_until

GRID = ["--kappa", "1e3:1e7:5"]


def arguments(task="sweep", data="cohort.h5", model=REGISTRY, options=GRID):
    return [task, data, "-m", model, "-o", "fit.h5", "--checkpoint", "saved", *options]


class Checkpoints(fixtures.Case):
    def setUp(self):
        super().setUp()
        self.saved = self.folder / "saved"

    def has_progress(self):
        if not self.saved.exists():
            return False
        with h5py.File(self.saved, "r") as file:
            return len(file["state"]) > 0

    def interrupt(self, words, number=signal.SIGUSR1, ranks=1, rank=0):
        job = Job(self, *words, ranks=ranks)
        wait_until(lambda: self.has_progress() or not job.running())
        job.signal(number, rank)
        status, errors = job.finish()
        self.assertEqual((status, errors.count("Run the same command to resume")), (75, 1), errors)
        self.assertEqual([name for name in self.files() if "fit.h5" in name or "saved" in name], ["saved"])
        self.assertEqual(schema.faults(self.saved, "checkpoint"), [])

    def run_straight(self, words):
        """Into straight.h5, without a checkpoint."""
        self.hazfit(*words[:4], "-o", "straight.h5", *words[8:])
        return self.summary("straight.h5")

    def assertSameAnswer(self, summary, expected):
        for table, key in ("sweep", "lcv"), ("coefficients", "estimate"), ("coefficients", "se"):
            self.assertEqual([row[key] for row in summary.get(table, [])],
                             [row[key] for row in expected.get(table, [])])

    def test_a_signal_to_any_rank_stops_a_sweep_that_other_ranks_resume(self):
        self.registry(4200)
        words = arguments(options=[*GRID, "--groups", 1])
        straight = self.run_straight(words)
        self.interrupt(words, signal.SIGTERM, ranks=2, rank=1)
        self.assertIn("resuming from saved", self.hazfit(*words, ranks=3).stderr)
        self.assertSameAnswer(self.summary(), straight)
        self.assertEqual(self.files(), ["cohort.h5", "fit.h5", "straight.h5"])

        (self.folder / "fit.h5").unlink()
        self.interrupt(arguments(options=[*GRID, "--groups", 2]), ranks=2, rank=1)
        self.hazfit(*arguments())
        self.assertNear([point["lcv"] for point in self.summary()["sweep"]],
                        [point["lcv"] for point in straight["sweep"]], 1e-4)

    def test_a_fit_resumes_to_the_same_answer(self):
        self.registry(5000)
        automatic = self.write("automatic.yaml", REGISTRY.read_text().replace("1e5", "auto"))
        words = arguments("fit", model=automatic, options=["--engine", "general"])
        straight = self.run_straight(words)
        self.interrupt(words)
        self.hazfit(*words)
        self.assertSameAnswer(self.summary(), straight)

    def test_a_signal_during_reading_leaves_a_checkpoint(self):
        self.registry(60000, name="cohort.csv")
        job = Job(self, *arguments(data="cohort.csv"))
        wait_until((self.folder / ".saved.lock").exists)
        job.signal(signal.SIGTERM)
        self.assertEqual(job.finish()[0], 75)
        self.assertEqual(schema.faults(self.saved, "checkpoint"), [])

    def test_the_checkpoint_of_another_job_is_refused_and_kept(self):
        self.registry(4200)
        self.interrupt(arguments())
        before = self.saved.read_bytes()
        other_model = self.write("other.yaml", REGISTRY.read_text().replace("knots: 7", "knots: 8"))
        for origin, words in {"other data": arguments(data=self.registry(4200, seed=2, name="other.h5")),
                              "another model": arguments(model=other_model),
                              "another command": arguments("fit", options=[]),
                              "another subgroup": arguments(options=[*GRID, "--where", "ill=0"]),
                              "another grid": arguments(options=["--kappa", "1e3:1e7:4"]),
                              "other subjects": arguments(options=[*GRID, "--drop-invalid"])}.items():
            with self.subTest(origin):
                self.refused(*words, saying=["saved", origin], ranks=2 if origin == "other data" else 1)
        self.hazfit(*arguments("fit", options=["--max-iter", 0]))
        self.assertEqual(self.saved.read_bytes(), before)

    def test_damaged_newer_and_foreign_checkpoints_are_refused_and_kept(self):
        released = harness.SOURCE / "tests" / "store" / "version-1"
        shutil.copytree(released, self.folder, dirs_exist_ok=True)
        whole = (released / "checkpoint.h5").read_bytes()
        with h5py.File(self.folder / "checkpoint.h5", "r+") as file:
            file.attrs["format_version"] = 4
        middle = len(whole) // 2
        for content, cause in [(whole[:middle], "damaged"), (b"my notes\n", "not a hazfit checkpoint"),
                               (whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1:], "damaged"),
                               ((self.folder / "checkpoint.h5").read_bytes(), "too new"),
                               ((released / "result.h5").read_bytes(), "is a hazfit result file")]:
            with self.subTest(cause):
                self.write("saved", content)
                self.refused(*arguments(data="cohort.csv", model="model.yaml"), saying=["saved", cause])
                self.assertEqual(self.saved.read_bytes(), content)

    def test_twenty_kills_change_nothing(self):
        self.registry(1000)
        started = time.monotonic()
        straight = self.run_straight(arguments())
        duration, moments, kills = time.monotonic() - started, random.Random(20), 0
        while kills < 20:
            job = Job(self, *arguments())
            time.sleep(moments.uniform(0, duration / 2))
            job.kill()
            self.assertIn(job.process.returncode, (0, -signal.SIGKILL))
            kills += job.process.returncode != 0
            if self.saved.exists():
                self.assertEqual(schema.faults(self.saved, "checkpoint"), [])
            if (self.folder / "fit.h5").exists():
                self.assertSameAnswer(self.summary(), straight)
        self.hazfit(*arguments())
        self.assertSameAnswer(self.summary(), straight)
        self.assertEqual(self.files(), ["cohort.h5", "fit.h5", "straight.h5"])


if __name__ == "__main__":
    harness.main()
