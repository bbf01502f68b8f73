"""The archive of tools/bundle, unpacked in a root that holds nothing else but /proc: no C library, no users and no
network interface. It runs there as a user who does not own it."""
import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import harness

PLACE = "opt/our tools"
BLAS_KERNELS = {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS_")}


class Bundle(harness.Case):
    @classmethod
    def setUpClass(cls):
        if os.geteuid() != 0 or subprocess.run(["unshare", "--net", "--ipc", "true"]).returncode != 0:
            raise unittest.SkipTest("needs root, to change the root folder and to make namespaces")
        scratch = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, scratch)
        archive = subprocess.check_output([harness.SOURCE / "tools" / "bundle", scratch], text=True).strip()
        cls.root = scratch / "root"
        (cls.root / PLACE).mkdir(parents=True)
        subprocess.run(["tar", "-xf", archive, "--strip-components=1", "-C", cls.root / PLACE], check=True)
        for name in "tmp", "dev/shm", "proc":
            (cls.root / name).mkdir(parents=True)
            (cls.root / name).chmod(0o1777)

    def inside(self, *arguments, status=0):
        done = subprocess.run(["unshare", "--net", "--ipc", "--mount-proc", f"--root={self.root}", "--wd=/tmp",
                               "--setgid=4321", "--setuid=4321", f"/{PLACE}/bin/hazfit", *map(str, arguments)],
                              capture_output=True, text=True, timeout=120,
                              env={**BLAS_KERNELS, "PATH": os.defpath, "LD_LIBRARY_PATH": "/absent"})
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        self.assertEqual([line for line in done.stderr.splitlines() if not line.startswith("hazfit: ")], [])
        return done.stdout

    def test_an_analysis_on_two_cores_gives_the_local_answers(self):
        self.inside("simulate", "registry", "-n", 9000, "-o", "cohort.h5", "--write-model", "model.yaml", "--cores", 2)
        self.inside("fit", "cohort.h5", "-m", "model.yaml", "-o", "fit.h5", "--cores", 2, "--solver", "scalapack")
        bundled = json.loads(self.inside("summary", "fit.h5", "--json"))
        local = self.fit(self.root / "tmp" / "cohort.h5", self.root / "tmp" / "model.yaml")
        self.assertEqual(bundled["run"]["ranks"], 2)
        self.assertNear(*[[row["estimate"] for row in fit["coefficients"]] for fit in (bundled, local)], 1e-7)
        predict = ["--from", 70, "--to", 80, "--draws", 20]
        self.assertEqual(self.inside("predict", "fit.h5", *predict, "--cores", 2),
                         self.inside("predict", "fit.h5", *predict))
        self.inside("report", "fit.h5", "-o", "report.html", "--draws", 20)
        self.assertIn("<svg", (self.root / "tmp" / "report.html").read_text())
        self.inside("fit", "absent.csv", "-m", "model.yaml", "-o", "fit.h5", "--cores", 2, status=2)

    def test_other_encodings_are_read(self):
        (self.root / "tmp" / "polish.csv").write_text("czas,zgon,płeć\n1,1,K\n2,0,M\n", encoding="cp1250")
        self.assertIn("płeć", self.inside("init", "polish.csv", "--encoding", "windows-1250"))

    def test_every_library_has_its_licence(self):
        licences = self.root / PLACE / "share" / "licenses"
        listed = dict(line.split("\t")[:2] for line in (licences / "README").read_text().splitlines() if "\t" in line)
        libraries = [path.name for path in (self.root / PLACE / "lib").iterdir() if path.is_file()]
        self.assertIn("libc.so.6", libraries)
        for library in libraries:
            self.assertRegex((licences / listed[library]).read_text(errors="replace"), "(?i)copyright|licen[cs]e")


if __name__ == "__main__":
    harness.main()
