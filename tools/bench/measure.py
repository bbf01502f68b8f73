"""What the benchmarks share: running the program, timing it, and the floor that speeds are quoted in."""
import itertools
import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Sequence

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("HAZFIT_BUILD", SOURCE / "build"))
MODELS = SOURCE / "tests" / "models"
REGISTRY = (MODELS / "registry.yaml").read_text()
DEFAULTS = REGISTRY.replace("spline, knots: 7, kappa: 1e5", "pspline")
UNNAMED_FAMILY = REGISTRY.replace("baseline: {family: spline, knots: 7, kappa: 1e5}\n", "")
# Open MPI's defaults for one machine, and leave to run in a container.
ENVIRONMENT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OMPI_MCA_pml": "ob1",
               **os.environ}


@dataclass
class Run:
    """One whole process."""

    seconds: float
    peak_bytes: int  # of the largest rank
    output: str


def run(command: Sequence[object], accept: Iterable[int] = (0,)) -> Run:
    """Runs a command, and stops the benchmark if it fails."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=errors, env=ENVIRONMENT)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode not in accept:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
        return Run(seconds, usage.ru_maxrss * 1024, output.read())


def hazfit(*arguments: object, ranks: int = 1, accept: Iterable[int] = (0,)) -> Run:
    launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
    return run([*launcher, BUILD / "bin" / "hazfit", *arguments], accept)


def summary(path: Path) -> Any:
    return json.loads(hazfit("summary", path, "--json").output)


@dataclass
class Fit:
    """One whole process of `fit` or `sweep`, and its summary."""

    seconds: float
    peak_bytes: int
    summary: Any

    @property
    def passes(self) -> float:
        return float(self.summary["run"]["passes"])

    @property
    def pass_seconds(self) -> float:
        """For one subject."""
        return float(self.summary["run"]["seconds"]["likelihood"] / self.passes / self.summary["subjects"])


def fit(cohort: Path, model: str, *options: object, ranks: int = 1, command: str = "fit") -> Fit:
    """`model` is the text of a model file."""
    path, result = cohort.with_name("model.yaml"), cohort.with_name("fit.h5")
    path.write_text(model)
    done = hazfit(command, cohort, "-m", path, "-o", result, *options, ranks=ranks)
    return Fit(done.seconds, done.peak_bytes, summary(result))


def simulate(design: str, subjects: int, path: Path) -> Path:
    hazfit("simulate", design, "-n", subjects, "--seed", 1, "-o", path, ranks=2 if subjects > 5_000_000 else 1)
    os.sync()  # or writing it back would take a core from what is timed next
    return path


def floor_seconds() -> float:
    """The arithmetic that no pass can avoid, for one subject."""
    return float(run([BUILD / "bench" / "floor"]).output) * 1e-9


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the manual."""
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
