"""Each fault gives one message and a non-zero status, with no partial file and earlier results intact."""
import os
import signal
from pathlib import Path
from resource import RLIMIT_AS, RLIMIT_FSIZE, setrlimit

import h5py
import numpy as np

import fixtures
import harness
from fixtures import REGISTRY, survival_model
from running import Job, wait_until

SMALL_FIT = ["fit", "deaths.csv", "-m", "model.yaml", "-o"]
LONG_SWEEP = ["sweep", "cohort.h5", "-m", REGISTRY, "-o", "fit.h5", "--kappa", "1e3:1e7:12", "--checkpoint", "saved"]


def limit(kind, amount):
    return lambda: setrlimit(kind, (amount, amount))


class Faults(fixtures.Case):
    def setUp(self):
        super().setUp()
        self.survival(subjects=600, sites=60)
        self.write("model.yaml", survival_model("{knots: 5, kappa: 10}", "[x, site]"))
        self.hazfit(*SMALL_FIT, "fit.h5")
        self.result = self.folder / "fit.h5"
        self.earlier = self.result.read_bytes()

    def assertFailsCleanly(self, words, cause, **how):
        files = self.files()
        status, errors = Job(self, *words, **how).finish()
        self.assertEqual((status, errors.count("hazfit: error:")), (1, 1), errors)
        self.assertIn(cause, errors)
        self.assertNotIn("HDF5", errors)
        self.assertEqual((self.files(), self.result.read_bytes()), (files, self.earlier))

    def test_an_unwritable_output_is_found_before_the_data_are_read(self):
        self.write("deaths.csv", "not,the,columns\n1,2,3\n")
        os.mkdir(self.folder / "folder")
        self.refused(*SMALL_FIT, "absent/fit.h5", saying=["absent/fit.h5", "cannot be written"], ranks=2)
        self.refused(*SMALL_FIT, "folder", saying="not a regular file")
        self.refused(*SMALL_FIT, "fit.h5", "--checkpoint", "absent/saved", saying=["absent/saved", "cannot be written"])

    def test_no_input_is_replaced(self):
        os.symlink("model.yaml", self.folder / "link.h5")
        for path in "deaths.csv", "./model.yaml", "link.h5":
            before = (self.folder / path).read_bytes()
            self.refused(*SMALL_FIT, path, saying="is an input")
            self.refused(*SMALL_FIT, "fit.h5", "--checkpoint", path, saying="is an input")
            self.assertEqual((self.folder / path).read_bytes(), before)
        for spelling in "new.h5", "./new.h5":
            self.refused(*SMALL_FIT, "new.h5", "--checkpoint", spelling, saying="both the output and the checkpoint")

    def test_space_running_out_at_any_stage_of_writing(self):
        for room in 1000, len(self.earlier) // 2, len(self.earlier) - 100:
            with self.subTest(room):
                self.assertFailsCleanly([*SMALL_FIT, "fit.h5"], "File too large", before=limit(RLIMIT_FSIZE, room))
        self.assertFailsCleanly([*SMALL_FIT, "fit.h5", "--checkpoint", "saved"], "saved",
                                before=limit(RLIMIT_FSIZE, 100))

    def test_memory_running_out(self):
        """The whole information of 15,000 levels takes 1.8 GB. At 200 MB, it is OpenBLAS that lacks room."""
        self.survival(subjects=20000, sites=15000)
        program = Path(harness.PROGRAM).read_bytes()
        mpi_start = 60 if b"libmpich" in program else 0  # megabytes beyond those of Open MPI
        if b"__asan_init" in program:  # which cannot start under such limits
            ways = [{"env": {"ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1:max_allocation_size_mb=500"}}]
        else:
            ways = [{"before": limit(RLIMIT_AS, megabytes << 20), "env": {"OPENBLAS_NUM_THREADS": "8"}}
                    for megabytes in (200 + mpi_start, 1000)]
        for how in ways:
            self.assertFailsCleanly([*SMALL_FIT, "fit.h5", "--solver", "lapack"], "memory", **how)

    def test_two_jobs_with_one_output(self):
        self.registry(5000)
        first = Job(self, *LONG_SWEEP)
        wait_until((self.folder / "saved").exists)
        first.signal(signal.SIGSTOP)
        self.refused(*SMALL_FIT, "fit.h5", saying=["fit.h5", "another job"])
        self.refused(*SMALL_FIT, "other.h5", "--checkpoint", "saved", saying=["saved", "another job"])
        first.signal(signal.SIGUSR1)
        first.signal(signal.SIGCONT)
        self.assertEqual(first.finish()[0], 75)
        self.assertEqual(self.result.read_bytes(), self.earlier)

    def test_a_killed_rank_ends_the_job(self):
        self.registry(5000)
        job = Job(self, *LONG_SWEEP, ranks=2)
        wait_until((self.folder / "saved").exists)
        job.signal(signal.SIGKILL, rank=1)
        self.assertNotEqual(job.finish()[0], 0)
        self.assertEqual(self.result.read_bytes(), self.earlier)
        self.hazfit(*SMALL_FIT, "fit.h5")
        self.assertNotIn(".fit.h5.lock", self.files())

    def test_files_that_are_no_result(self):
        h5py.File(self.folder / "foreign.h5", "w").close()
        self.write("empty.h5", b"")
        self.write("short.h5", self.earlier[:-1])
        for name, cause in {"absent.h5": "cannot be read", ".": "not a hazfit result",
                            "empty.h5": "not a hazfit result",
                            "deaths.csv": "not a hazfit result", "foreign.h5": "not a hazfit result",
                            "short.h5": "cut short", self.registry(10): "is a hazfit cohort file"}.items():
            with self.subTest(name):
                self.assertEqual(len(self.refused("summary", name, saying=[name, cause]).splitlines()), 1)
        self.refused("summary", "short.h5", saying="cut short", ranks=2)

    def test_a_result_from_a_newer_version(self):
        with h5py.File(self.result, "r+") as file:
            file.attrs["format_version"] = 4
        self.refused("summary", "fit.h5", saying=["too new", "version 4"])

    def test_edits_that_keep_the_checksums_valid(self):
        for name, values in {"working/parameters": np.zeros(3), "working/covariance": np.zeros((3, 3)),
                             "working/baseline_knots/0": [0.0, 6, 4, 2, 8], "parameters/state": None,
                             "working/variables/1/levels": np.array([b"a", b"b"]), "fit/warnings": [1.5],
                             "provenance/model_text": np.array([b"states: ["])}.items():
            with self.subTest(name):
                self.write("fit.h5", self.earlier)
                with h5py.File(self.result, "r+") as file:
                    del file[name]
                    if values is not None:
                        file[name] = values
                self.refused("summary", "fit.h5", saying="fit.h5: is damaged")

    def test_a_users_additions_do_no_harm(self):
        before = self.summary()
        with h5py.File(self.result, "r+") as file:
            file["notes/text"] = "for the reviewers"
            file.create_dataset("notes/cube", data=np.ones((2, 3, 4)), compression="gzip")
            file["notes/link"] = h5py.SoftLink("/nowhere")
        self.assertEqual(self.summary(), before)


if __name__ == "__main__":
    harness.main()
