"""Runs R with the program on its PATH and a library of its own."""
import os
import shutil
import subprocess
import unittest
from pathlib import Path

import harness

PACKAGE = harness.SOURCE / "tools" / "r" / "hazfit"


class Case(harness.Case):
    packages = ["generics", "jsonlite", "processx", "yaml"]

    def setUp(self):
        super().setUp()
        present = f"stopifnot(c({str(self.packages)[1:-1]}) %in% .packages(all.available = TRUE))"
        if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", present]).returncode != 0:
            raise unittest.SkipTest(f"needs R with {', '.join(self.packages)} (tools/install-packages system)")
        (self.folder / "library").mkdir()

    def r(self, *command, env=None):
        environment = {**os.environ, "PATH": f"{Path(harness.PROGRAM).parent}:{os.environ['PATH']}",
                       "R_LIBS": str(self.folder / "library"), "LC_ALL": "C.UTF-8", "PWD": str(self.folder),
                       **(env or {})}
        done = subprocess.run([str(word) for word in command], cwd=self.folder, env=environment, text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.assertEqual(done.returncode, 0, done.stdout)
        return done.stdout

    def install(self):
        self.r("R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", PACKAGE)
