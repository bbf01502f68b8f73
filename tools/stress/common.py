"""What the stress runs share: starting the program, and the contents of its files."""
import os
import subprocess
from pathlib import Path

import h5py
import numpy as np

SOURCE = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("HAZFIT_BUILD", SOURCE / "build")).resolve() / "bin" / "hazfit"
MODEL = """states: [healthy, ill, dead]
data:
  entry: entry
  events:
    - {into: ill, status: ill, after: last_healthy, by: first_ill}
    - {into: dead, status: dead, at: exit}
baseline: {family: spline, knots: 4}
transitions:
  healthy -> ill: {covariates: [score]}
  healthy -> dead: {covariates: [male]}
  ill -> dead: {baseline: {family: constant}}
"""


def start(folder: Path, *words: object) -> "subprocess.Popen[str]":
    return subprocess.Popen([str(PROGRAM), *map(str, words)], cwd=folder, stdin=subprocess.DEVNULL, text=True,
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise SystemExit(f"FAILED: {otherwise}")


def run(folder: Path, *words: object) -> str:
    """The standard output of a command that must succeed."""
    process = start(folder, *words)
    output, errors = process.communicate()
    require(process.returncode == 0, f"{words} ended with {process.returncode}:\n{errors}")
    return output


def prepare(folder: Path, subjects: int) -> list[str]:
    """Writes a cohort and its model, and returns the words that name them."""
    (folder / "model.yaml").write_text(MODEL)
    run(folder, "simulate", "registry", "-n", subjects, "-o", "cohort.h5")
    return ["cohort.h5", "-m", "model.yaml"]


def contents(path: Path) -> dict[str, bytes]:
    """The bytes of every dataset and attribute, but those that describe the run."""
    found = {}

    def note(name: str, item: h5py.HLObject) -> None:
        if name.split("/")[0] not in ("provenance", "run"):
            found.update({f"{name}@{key}": np.asarray(value).tobytes() for key, value in item.attrs.items()})
            if isinstance(item, h5py.Dataset):
                found[name] = item[()].tobytes()

    with h5py.File(path, "r") as file:
        file.visititems(note)
    return found


def differences(path: Path, expected: dict[str, bytes]) -> list[str]:
    actual = contents(path)
    return sorted(name for name in {*actual, *expected} if actual.get(name) != expected.get(name))
