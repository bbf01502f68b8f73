#!/usr/bin/python3
"""Runs the commands of docs/worked-example.md, and prints the rows of its table. It needs R with msm."""
import argparse
import csv
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "bench"))
import measure  # noqa: E402

PAGE: Path = measure.SOURCE / "docs" / "worked-example.md"


def code_blocks(language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE.read_text(), re.M | re.S)


def run_page(folder: Path) -> str:
    (folder / "cav.yaml").write_text(code_blocks("yaml")[0])
    path = f"{measure.BUILD / 'bin'}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(["bash", "-e", "-c", "".join(code_blocks("sh"))], cwd=folder, check=True, text=True,
                          env={**os.environ, "PATH": path}, stdout=subprocess.PIPE).stdout


def save_figures(report: str, folder: Path) -> None:
    for name in re.findall(r"figures/cav-([\w-]+)\.svg", PAGE.read_text()):
        (folder / f"cav-{name}.svg").write_text(re.findall(rf'data-name="{name}">\n(<svg.*?</svg>\n)', report, re.S)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, metavar="FOLDER", help="save the page's figures here")
    figures = parser.parse_args().figures
    with tempfile.TemporaryDirectory() as folder:
        for row in csv.reader(run_page(Path(folder)).splitlines()):
            if row[2:3] == ["well -> CAV"]:
                print("| {:.2f} | {:.2f} to {:.2f} |".format(*map(float, row[5:8])))
        if figures:
            save_figures((Path(folder) / "cav.html").read_text(), figures)


if __name__ == "__main__":
    main()
