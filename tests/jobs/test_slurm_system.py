"""The job scripts on a real SLURM with two nodes. The file runs itself again inside tools/slurm-cluster."""
import gzip
import os
import shlex
import shutil
import signal
import subprocess
import sys

import h5py
import numpy as np

import harness
from running import wait_until

JOBS, TOOLS = harness.SOURCE / "jobs", harness.SOURCE / "tools"
MODEL = harness.MODELS / "registry.yaml"
AWKWARD = "it's \"a\" $(false) *;%j"
INSIDE = "HAZFIT_TEST_CLUSTER"


class Slurm(harness.Case):
    def run_tool(self, *words, status=0):
        done = subprocess.run([str(word) for word in words], cwd=self.folder, capture_output=True, text=True,
                              env={**os.environ, "HAZFIT_SITE": str(self.folder / "our-site.sh")}, timeout=60)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout.strip()

    def prepare(self, subjects, launcher="srun --mpi=pmix"):
        self.write("our-site.sh", f"partition=main\nlauncher=({launcher})\nprogram={shlex.quote(harness.PROGRAM)}\n")
        self.data = AWKWARD + ".csv"
        self.hazfit("simulate", "registry", "-n", subjects, "--seed", 3, "-o", self.data)

    def submit(self, *options, model=MODEL, status=0):
        return self.run_tool(JOBS / "hazfit-submit", self.data, "-m", model, "-o", AWKWARD, "--nodes", 2, "--ranks", 2,
                             *options, status=status)

    def logs(self):
        return "".join(log.read_text() for log in self.folder.rglob("*.log"))

    def wait_for_all(self):
        wait_until(lambda: not self.run_tool("squeue", "--noheader"), pause=0.25)
        return self.logs()

    def test_the_pipeline_gives_the_local_answers(self):
        self.prepare(9000)
        prediction = ["--from", "65", "--to", "70:95:5", "--at", "male=1,score=0.5", "--draws", "50"]
        self.submit(*prediction)
        logs, results = self.wait_for_all(), self.folder / AWKWARD
        self.assertTrue((results / "report.html").exists(), logs)
        local, remote = self.fit(self.data, MODEL), self.summary(results / "fit.h5")
        self.assertEqual(remote["run"]["ranks"], 2)
        for key in "coefficients", "baselines", "loglik":
            self.assertEqual(remote[key], local[key])
        self.assertEqual((results / "fit.csv").read_text(), self.hazfit("predict", "fit.h5", *prediction).stdout)
        self.assertEqual(sorted(path.name for path in results.iterdir() if path.suffix != ".log"),
                         ["cohort.h5", "fit.csv", "fit.h5", "report.html"])

    def test_an_array_of_subgroups_under_mpirun(self):
        self.prepare(9000, launcher="mpirun")
        model = self.write("model.yaml", MODEL.read_text().replace("male, ", ""))
        self.submit("--no-import", "--subgroup", "male=0", "--subgroup", "male=1", model=model)
        logs = self.wait_for_all()
        self.assertTrue((self.folder / AWKWARD / "report.html").exists(), logs)
        for male in 0, 1:
            self.assertEqual(self.summary(self.folder / AWKWARD / f"fit-{male + 1}.h5")["coefficients"],
                             self.fit(self.data, model, "--where", f"male={male}")["coefficients"])

    def test_an_array_scans_the_chromosomes(self):
        self.prepare(400)
        head, *rows = (self.folder / self.data).read_text().splitlines()
        self.write(self.data, f"id,{head}\n" + "".join(f"{number},{row}\n" for number, row in enumerate(rows)))
        model = MODEL.read_text().replace("data:", "data:\n  id: id")
        self.fit(self.data, model.replace("spline, knots: 7, kappa: 1e5", "gompertz"))
        self.write("g.fam", "".join(f"0 {number} 0 0 0 -9\n" for number in range(400)))
        self.write("g.bim", "".join(f"{1 + number // 300} v{number} 0 {1 + number} A G\n" for number in range(600)))
        (self.folder / "g.bed").write_bytes(b"\x6c\x1b\x01" + np.random.default_rng(1).bytes(600 * 100))
        self.run_tool("sbatch", "--array=1-2", "--nodes=2", "--ntasks=2", "--mem-per-cpu=200M", JOBS / "scan.sbatch",
                      "fit.h5", self.data, "g.bed", "scans")
        logs = self.wait_for_all()
        self.hazfit("scan", "fit.h5", self.data, "--genotypes", "g.bed", "-o", "whole.tsv")
        self.assertEqual(sorted(os.listdir(self.folder / "scans")), ["chr1.tsv.gz", "chr2.tsv.gz"], logs)
        first, second = (gzip.decompress((self.folder / "scans" / f"chr{number}.tsv.gz").read_bytes()).splitlines()
                         for number in (1, 2))
        self.assertEqual(first + second[1:], (self.folder / "whole.tsv").read_bytes().splitlines())

    def start_sweep(self, grid, nodes=2):
        """Straight from sbatch, with a copy of the scripts. Returns the job's number once it has saved some work."""
        shutil.copytree(JOBS, self.folder, dirs_exist_ok=True)
        job = self.run_tool("sbatch", "--parsable", f"--nodes={nodes}", "--ntasks=2", "sweep.sbatch", self.data, MODEL,
                            "sweep.h5", "--kappa", grid)

        def has_progress():
            if not (self.folder / "sweep.h5.checkpoint").exists():
                self.assertTrue(self.run_tool("squeue", "--noheader"), self.logs())
                return False
            with h5py.File(self.folder / "sweep.h5.checkpoint", "r") as file:
                return len(file["state"]) > 0

        wait_until(has_progress, pause=0.05)
        return job

    def test_a_signalled_sweep_requeues_itself_and_finishes_the_same_grid(self):
        self.prepare(30000)
        job = self.start_sweep("1e3:1e8:7")
        self.run_tool("scancel", "--batch", "--signal=USR1", job)
        logs = self.wait_for_all()
        for line in "Run the same command to resume", "Requeueing", "resuming from":
            self.assertEqual(logs.count(line), 1, logs)
        self.hazfit("sweep", self.data, "-m", MODEL, "-o", "fit.h5", "--kappa", "1e3:1e8:7")
        local, remote = self.summary()["sweep"], self.summary("sweep.h5")["sweep"]
        self.assertEqual([point["kappa"] for point in remote], [point["kappa"] for point in local])
        self.assertNear([point["lcv"] for point in remote], [point["lcv"] for point in local], 1e-4)

    def test_a_signal_to_the_steps_reaches_mpirun_on_one_node(self):
        self.prepare(30000, launcher="mpirun")
        job = self.start_sweep("1e3:1e8:12", nodes=1)
        self.run_tool("scancel", "--signal=USR1", job)
        wait_until(lambda: "Requeueing" in self.logs() or (self.folder / "sweep.h5").exists(), pause=0.05)
        self.run_tool("scancel", job)
        self.assertIn("Run the same command to resume", self.wait_for_all())

    def test_a_cancelled_sweep_saves_and_stays_cancelled(self):
        self.prepare(30000, launcher="mpirun")
        self.run_tool("scancel", self.start_sweep("1e3:1e8:12"))
        logs = self.wait_for_all()
        self.assertNotIn("Requeueing", logs)
        self.assertEqual([path.name for path in self.folder.glob("sweep.h5*")], ["sweep.h5.checkpoint"])

    def test_a_killed_rank_ends_the_job(self):
        self.prepare(30000)
        job = self.start_sweep("1e3:1e8:12")
        listed = self.run_tool("srun", f"--jobid={job}", "--overlap", "--mpi=none", "--nodes=1", "--ntasks=1",
                               "--nodelist=n2", "scontrol", "listpids", f"{job}.0")
        rank = next(line.split()[0] for line in listed.splitlines() if line.split()[-1] == "1")
        os.kill(int(rank), signal.SIGKILL)
        self.assertIn("Killed", self.wait_for_all())
        self.assertIn("JobState=FAILED", self.run_tool("scontrol", "show", "job", job))
        self.assertEqual([path.name for path in self.folder.glob("sweep.h5*")], ["sweep.h5.checkpoint"])

    def test_commands_run_alone_inside_an_interactive_step(self):
        twice = f"{shlex.quote(harness.PROGRAM)} --version && {shlex.quote(harness.PROGRAM)} --version"
        for plugin in "none", "pmix":
            with self.subTest(plugin):
                printed = self.run_tool("srun", f"--mpi={plugin}", "--ntasks=1", "bash", "-c", twice)
                self.assertEqual(printed.count("hazfit "), 2)

    def test_a_failure_leaves_nothing_in_the_queue(self):
        self.prepare(100)
        self.submit("--time", "soon", status=2)
        self.submit(model=self.write("model.yaml", "states: [alone]\n"), status=2)
        self.submit("--from", "70", "--what", "nothing", status=2)
        self.assertEqual(self.wait_for_all(), "")
        self.submit("--no-import", "--from", "70", "--", "--where=absent=1")
        self.assertEqual(self.wait_for_all().count("hazfit: error:"), 1)

    def test_from_an_interactive_step_and_with_a_failed_prediction(self):
        """The step's memory and binding must not reach the jobs, and the report does not need the predictions."""
        self.prepare(500)
        self.run_tool("salloc", "--mem=3000M", "srun", "--cpu-bind=mask_cpu:0x1", JOBS / "hazfit-submit", self.data,
                      "-m", MODEL, "-o", "results", "--no-import", "--ranks", 2, "--memory", "200M", "--from", 20)
        logs = self.wait_for_all()
        self.assertTrue((self.folder / "results" / "report.html").exists(), logs)
        self.assertEqual((logs.count("hazfit: error:"), logs.count("binding")), (1, 0), logs)


def enter_cluster():
    if os.geteuid() != 0 or subprocess.run(["unshare", "--net", "--mount", "--uts", "true"]).returncode != 0:
        print("skipped: the test cluster needs root, and the right to make namespaces")
        sys.exit(harness.SKIPPED)
    if not shutil.which("slurmctld"):
        subprocess.run([TOOLS / "install-packages", "slurm"], check=True)
    os.environ[INSIDE] = "1"
    os.execv(TOOLS / "slurm-cluster", [TOOLS / "slurm-cluster", sys.executable, *sys.argv])


if __name__ == "__main__":
    if INSIDE not in os.environ:
        enter_cluster()
    harness.main()
