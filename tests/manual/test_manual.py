"""The manual stays true: its tutorial runs, its links lead somewhere, and its map matches the tree."""
import os
import re
import subprocess
from pathlib import Path

import harness
from harness import SOURCE

DOCS = SOURCE / "docs"
PAGES = [SOURCE / "README.md", *sorted(DOCS.rglob("*.md")), *(SOURCE / "data-schema").glob("*.md")]
# Each layer may include those before it; the two of a pair may not include each other.
LAYERS = [["base"], ["parallel"], ["linalg"], ["table"], ["baseline"], ["model"], ["cohort"], ["likelihood"], ["fit"],
          ["predict"], ["simulate"], ["exposures"], ["store", "report"], ["api"]]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Manual(harness.Case):
    def shell(self, script):
        path = f"{Path(harness.PROGRAM).parent}:{os.environ['PATH']}"
        done = subprocess.run(["bash", "-e", "-c", script], cwd=self.folder, env={**os.environ, "PATH": path},
                              capture_output=True, text=True, timeout=300)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def test_the_tutorial_runs_and_finds_the_truth(self):
        page = DOCS / "tutorial.md"
        self.write("model.yaml", blocks(page, "yaml")[0])
        output = self.shell("".join(blocks(page, "sh") + blocks(DOCS / "report.md", "sh")))
        self.assertIn("life_expectancy,healthy", output)
        self.assertIn("<svg", (self.folder / "report.html").read_text())
        diploma = self.summary()["coefficients"][1]
        self.assertNear(diploma["estimate"], -0.4, 3 * diploma["se"])

    def test_the_worked_example_prints_its_table(self):
        rows = self.shell(f"'{SOURCE}/tools/validate/worked_example.py' --figures .").splitlines()
        page = (DOCS / "worked-example.md").read_text()
        self.assertEqual(rows, re.findall(r"\| [\d.]+ \| [\d.]+ to [\d.]+ \|", page))
        self.assertEqual(len(list(self.folder.glob("cav-*.svg"))), 2)

    def test_the_readme_example_runs(self):
        self.shell(next(block for block in blocks(SOURCE / "README.md", "sh") if "hazfit fit" in block))
        self.assertTrue(self.summary()["converged"])

    def test_the_examples_of_prediction_run(self):
        output = self.shell("".join(blocks(DOCS / "predict.md", "sh")))
        self.assertIn("life_expectancy,healthy", output)
        self.assertTrue((self.folder / "risks.h5").exists())

    def test_the_examples_of_simulating_and_sweeping_run(self):
        self.shell(blocks(DOCS / "simulation.md", "sh")[0] + blocks(DOCS / "smoothing.md", "sh")[0])
        self.assertTrue(self.summary()["converged"])
        self.assertEqual(len(self.summary("sweep.h5")["sweep"]), 6 ** 3)

    def test_every_flag_is_in_the_manual(self):
        manual = "".join(page.read_text() for page in PAGES)
        commands = [path.stem for path in (SOURCE / "src" / "cli" / "commands").glob("*.c")]
        helps = self.shell("".join(f"hazfit {command} --help\n" for command in commands))
        flags = set(re.findall(r"^      (--[a-z-]+)", helps, re.M))
        self.assertGreater(len(flags), 50)
        self.assertEqual([flag for flag in flags if not re.search(rf"{flag}(?![a-z-])", manual)], [])

    def test_links_lead_somewhere(self):
        for page in PAGES:
            for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
                with self.subTest(page=page.name, target=target, anchor=anchor):
                    path = page.parent / target if target else page
                    self.assertTrue(path.exists())
                    self.assertTrue(not anchor or anchor in anchors(path))

    def test_the_architecture_page_lists_the_folders_of_src(self):
        listed = re.findall(r"^\| `(\w+)` \|", (DOCS / "architecture.md").read_text(), re.M)
        self.assertEqual(listed, [name for layer in LAYERS for name in layer] + ["cli"])
        self.assertEqual(set(listed), {folder.name for folder in (SOURCE / "src").iterdir()})

    def test_includes_point_upward(self):
        depth = {name: index for index, layer in enumerate(LAYERS) for name in layer}
        for path in (SOURCE / "src").rglob("*.[ch]"):
            own = path.relative_to(SOURCE / "src").parts[0]
            for other in set(re.findall(r'#include "(\w+)/', path.read_text())) & set(depth) - {own}:
                self.assertTrue(own != "cli" and depth[other] < depth[own], f"{path} includes {other}")


if __name__ == "__main__":
    harness.main()
