"""The examples for R and Python give the published hazard ratios."""
import csv
import math
import os
import shutil
import subprocess
import sys

import harness

EXAMPLES = harness.SOURCE / "docs" / "examples"


class Examples(harness.Case):
    def check(self, *example):
        data = shutil.copy(harness.data("paq1000.txt"), self.folder / "Paquid's cohort.txt")
        path = os.path.dirname(harness.PROGRAM) + os.pathsep + os.environ["PATH"]
        done = subprocess.run([*example, data, harness.MODELS / "paquid-splines.yaml"], cwd=self.folder, text=True,
                              capture_output=True, env={**os.environ, "PATH": path})
        self.assertEqual(done.returncode, 0, done.stderr)
        expected = harness.reference("paq1000")["splines_by_exact_derivatives"]["reference_zero"]
        rows = list(csv.DictReader((self.folder / "hazard_ratios.csv").read_text().splitlines()))
        for column, multiple in ("ratio", 0), ("lower", -1.959964), ("upper", 1.959964):
            self.assertNear([math.log(float(row[column])) for row in rows],
                            [value + multiple * se for value, se in zip(expected["estimate"], expected["se"])], 3e-5)
        return done.stdout

    def test_python(self):
        printed = self.check(sys.executable, EXAMPLES / "python" / "hazard_ratios.py")
        self.assertIn("healthy -> ill: certif minus healthy -> ill: gender: -0.140", printed)
        self.assertEqual(printed.count("  at "), 6)

    def test_r(self):
        if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(jsonlite)"]).returncode != 0:
            self.skipTest("needs R with jsonlite")
        self.assertEqual(self.check("Rscript", EXAMPLES / "r" / "hazard_ratios.R").count("probability"), 12)


if __name__ == "__main__":
    harness.main()
