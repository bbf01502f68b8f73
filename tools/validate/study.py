"""What the reproductions share: a folder to work in, and the program's answers as Python values."""
import argparse
import csv
import io
import sys
import tempfile
from pathlib import Path
from typing import Any, Iterable, Optional, Sequence

sys.path.append(str(Path(__file__).resolve().parents[1] / "bench"))
import measure  # noqa: E402

SOURCE: Path = measure.SOURCE
Row = dict[str, str]


def arguments(description: Optional[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the cohorts, fits and reports here")
    parser.add_argument("--quick", action="store_true", help="smaller cohorts and fewer draws")
    return parser


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"{title}\n")
    measure.print_table(header, rows)


def with_error(estimate: float, error: float, decimals: int = 2) -> str:
    return f"{estimate:.{decimals}f} ({error:.{decimals}f})"


def with_interval(row: Row) -> str:
    """A row of `hazfit predict`."""
    bounds = f" [{float(row['lower']):.2f}, {float(row['upper']):.2f}]" if row["lower"] not in ("", "NA") else ""
    return f"{float(row['estimate']):.2f}{bounds}"


class Study:
    """Files are named by what they hold: NAME.yaml is the model of the fit NAME.h5."""

    def __init__(self, keep: Optional[Path]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = keep or Path(self.scratch.name)
        self.folder.mkdir(parents=True, exist_ok=True)

    def model(self, name: str, text: str) -> Path:
        path = self.folder / f"{name}.yaml"
        path.write_text(text)
        return path

    def simulate(self, name: str, design: object, subjects: int, seed: int, *options: object) -> Path:
        measure.hazfit("simulate", design, "-n", subjects, "--seed", seed, "-o", self.folder / name, *options)
        return self.folder / name

    def fit(self, name: str, data: Path, model: str, *options: object) -> Any:
        """Returns the JSON summary."""
        measure.hazfit("fit", data, "-m", self.model(name, model), "-o", self.folder / f"{name}.h5", *options)
        return measure.summary(self.folder / f"{name}.h5")

    def predict(self, name: str, *options: object) -> list[Row]:
        return list(csv.DictReader(io.StringIO(measure.hazfit("predict", self.folder / f"{name}.h5", *options).output)))

    def report(self, names: Sequence[str], *options: object) -> str:
        path = self.folder / "report.html"
        measure.hazfit("report", *(self.folder / f"{name}.h5" for name in names), "-o", path, *options)
        return path.read_text()
