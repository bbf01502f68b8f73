"""hazfit-submit and the job scripts without a scheduler: the dry run, and their refusals."""
import os
import shlex
import subprocess

import harness

JOBS = harness.SOURCE / "jobs"
MODEL = (harness.MODELS / "registry.yaml").read_text()
AWKWARD = "it's \"a\" $(touch pwned) *;%j"


class Submit(harness.Case):
    def setUp(self):
        super().setUp()
        self.data, self.model = self.write(AWKWARD + ".csv", ""), self.write("model.yaml", MODEL)
        self.site = f"program={shlex.quote(harness.PROGRAM)}\n"
        self.write("site.sh", self.site)

    def submit(self, *options, status=0):
        done = subprocess.run([JOBS / "hazfit-submit", "--dry-run", self.data.name, "-m", "model.yaml", "-o", AWKWARD,
                               *options], cwd=self.folder, capture_output=True, text=True,
                              env={**os.environ, "HAZFIT_SITE": "site.sh"})
        self.assertEqual(done.returncode, status, done.stderr)
        self.assertEqual(sorted(self.folder.glob("[!s]*")), sorted([self.data, self.model]))
        return done

    def calls(self, *options):
        """The arguments of each sbatch, as a shell reads the printed lines."""
        script = "sbatch() { printf '%s\\0' \"$@\"; echo; }\n" + self.submit(*options).stdout
        lines = subprocess.check_output(["bash", "-c", script], cwd=self.folder, text=True).splitlines()
        return [line.split("\0")[:-1] for line in lines]

    def test_jobs_wait_for_those_that_they_need(self):
        calls = self.calls("--ranks", "16", "--time=2:00:00", "--kappa", "ill -> dead=1:9:3", "--from", "65",
                           "--", "--groups=2")
        results = self.folder / AWKWARD
        cohort, fit = str(results / "cohort.h5"), str(results / "fit.h5")
        endings = [[str(JOBS / "command.sbatch"), "import", str(self.data), "-o", cohort],
                   ["--ntasks=16", "--time=2:00:00", str(JOBS / "sweep.sbatch"), cohort, str(self.model), fit,
                    "--kappa=ill -> dead=1:9:3", "--groups=2"],
                   [str(JOBS / "predict.sbatch"), fit, "--from=65"],
                   [str(JOBS / "command.sbatch"), "report", fit, "-o", str(results / "report.html")]]
        self.assertEqual([call[-len(ending):] for call, ending in zip(calls, endings)], endings)
        self.assertEqual([[word for word in call if word.startswith("--dependency")] for call in calls],
                         [[]] + [[f"--dependency=afterok:{step}_JOB"] for step in ("IMPORT", "SWEEP", "SWEEP")])

    def test_subgroups_are_an_array(self):
        fit, report = self.calls("--no-import", "--subgroup", "sex=F", "--subgroup", "town=L'Isle Adam")
        self.assertEqual(fit[-8:-5], ["--array=1-2", str(JOBS / "subgroups.sbatch"), "fit"])
        self.assertEqual(fit[-3:], [str(self.folder / AWKWARD), "sex=F", "town=L'Isle Adam"])
        self.assertEqual(report[-4:-2], [str(self.folder / AWKWARD / f"fit-{number}.h5") for number in (1, 2)])

    def test_site_settings_reach_every_job(self):
        self.write("site.sh", "account='the lab'\npartition=long\nsbatch_options=(--qos=low --signal=B:USR1@900)\n")
        calls = self.calls("--site", "site.sh")
        self.assertEqual([{"--account=the lab", "--partition=long", "--qos=low"} - set(call) for call in calls],
                         [set()] * 3)
        self.assertEqual(["--signal=B:USR1@900" in call for call in calls], [False, True, False])

    def test_predict_and_report_get_room_for_the_covariances(self):
        def requests(call):
            return dict(word.split("=") for word in call if word.startswith(("--ntasks", "--mem")))

        subgroups = [f"--subgroup=region={number}" for number in range(5)]
        calls = self.calls("--no-import", "--ranks", "8", "--memory", "3G", "--from", "70", *subgroups)
        self.assertEqual([requests(call) for call in calls],
                         [{"--ntasks": "8", "--mem-per-cpu": size} for size in ("3G", "3G", "6G")])

    def test_mistakes_are_named(self):
        for options, cause in [(["absent.csv"], "absent.csv: cannot be read"), (["--to", "80"], "need --from"),
                               (["--rank", "2"], "no option '--rank'"), (["--ranks"], "needs a value"),
                               (["--subgroup", "women"], "COLUMN=VALUE"), (["--site", "absent"], "no such site file"),
                               (["--no-import", "model.yaml"], "one data file"), (["--memory", "1.5G"], "such as 500M"),
                               (["--from", "70", "--what", "expectancy"], "--what"), (["--from", "70:60:5"], "--from"),
                               (["--from", "70", "--at", "mael=1"], "mael"), (["--kappa", "1:9"], "LOW:HIGH:COUNT"),
                               (["--", "--drop-invalids"], "no option"), (["--", "--max-iter=all"], "--max-iter"),
                               (["--separator", "slash"], "slash")]:
            with self.subTest(cause):
                done = self.submit(*options, status=2)
                self.assertIn(cause, done.stderr)
                self.assertEqual(done.stdout, "")

    def test_predictions_replace_earlier_ones_and_never_the_data(self):
        self.write("site.sh", "launcher=()\nprogram=/bin/echo\n")
        env = {**os.environ, "HAZFIT_JOBS": str(JOBS), "HAZFIT_SITE": "site.sh"}
        for before, status, after in [("entry,exit\n", 2, "entry,exit\n"),
                                      ("quantity,start,target,from\n", 0, "predict women.h5 --from 70\n")]:
            table = self.write("women.csv", before)
            done = subprocess.run(["bash", JOBS / "predict.sbatch", "women.h5", "--from", "70"], cwd=self.folder,
                                  env=env, capture_output=True, text=True)
            self.assertEqual((done.returncode, table.read_text()), (status, after), done.stderr)


if __name__ == "__main__":
    harness.main()
