#!/usr/bin/python3
"""Runs simulate, fit, sweep, a resumed sweep and predict on many ranks, and compares their bits with those of one rank.
The cohort has three blocks, so most ranks hold no subject, and the sweep's groups do not divide the ranks."""
import argparse
import signal
import tempfile
import time
from pathlib import Path

from common import contents, differences, prepare, require, run, start

SUBJECTS = 9000


def compare(label: str, path: Path, expected: Path) -> None:
    different = differences(path, contents(expected))
    require(not different, f"{label}: {different} differ")
    print(f"{label}: the same bits", flush=True)


def interrupt(folder: Path, *words: object) -> None:
    """Stops the command as soon as it has saved a checkpoint."""
    process = start(folder, *words)
    while process.poll() is None and not (folder / "saved.h5").exists():
        time.sleep(0.001)
    process.send_signal(signal.SIGUSR1)
    errors = process.communicate()[1]
    require(process.returncode == 75, f"{words} ended with {process.returncode}, not 75:\n{errors}")


def check(folder: Path, ranks: int) -> None:
    inputs, many = prepare(folder, SUBJECTS), ["--cores", ranks]
    run(folder, "simulate", "registry", "-n", SUBJECTS, "-o", "many.h5", *many)
    compare("simulate", folder / "many.h5", folder / "cohort.h5")

    run(folder, "fit", *inputs, "-o", "fit.h5")
    run(folder, "fit", *inputs, "-o", "many.h5", *many)
    compare("fit", folder / "many.h5", folder / "fit.h5")

    sweep = ["sweep", *inputs, "--kappa", "1e3:1e7:6"]
    groups = [count for count in range(2, ranks) if ranks % count][:2]
    run(folder, *sweep, "-o", "sweep.h5")
    choices: list[list[str]] = [[], *(["--groups", str(count)] for count in groups)]
    for choice in choices:
        run(folder, *sweep, "-o", "many.h5", *many, *choice)
        compare(" ".join(["sweep", *choice]), folder / "many.h5", folder / "sweep.h5")

    for name, words in ("fit", ["fit", *inputs]), ("sweep", sweep):
        resumable = [*words, "-o", "resumed.h5", "--checkpoint", "saved.h5", *many]
        interrupt(folder, *resumable)
        run(folder, *resumable)
        compare(f"resumed {name}", folder / "resumed.h5", folder / f"{name}.h5")

    predict = ["predict", "fit.h5", "--from", 70, "--to", "75:90:5", "--draws", ranks - 7]
    require(run(folder, *predict, *many) == run(folder, *predict), "the predictions differ")
    print("predict, with fewer draws than ranks: the same digits")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, default=64, help="at least 16 (default: 64)")
    ranks = parser.parse_args().ranks
    if ranks < 16:
        parser.error("--ranks must be at least 16")
    with tempfile.TemporaryDirectory() as folder:
        check(Path(folder), ranks)


if __name__ == "__main__":
    main()
