#!/usr/bin/python3
"""Runs each command that writes on a small file system, with from no room to just enough, alone and on two ranks.
It must write the whole file, or end with status 1 and one message and leave the earlier file and nothing else.
The file system is a tmpfs in a mount namespace of this script's own, which takes root or user namespaces."""
import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import contents, differences, prepare, require, run, start

EARLIER = b"an earlier result"
PAGE = 4096


def leave_room(disk: Path, room: int) -> None:
    filler = disk / "filler"
    filler.unlink(missing_ok=True)
    filler.write_bytes(bytes(max(shutil.disk_usage(disk).free - room, 0)))


def check_command(folder: Path, words: list[object], name: str, steps: int, cores: int) -> None:
    disk = folder / "disk"
    output, whole = disk / name, folder / name
    run(folder, *words, "-o", output)
    shutil.move(output, whole)
    size, failures = whole.stat().st_size, 0
    for room in [0, PAGE, *(size * step // steps for step in range(1, steps)), size - PAGE, 3 * size + 64 * PAGE]:
        for path in disk.iterdir():
            path.unlink()
        output.write_bytes(EARLIER)
        leave_room(disk, room)
        process = start(folder, *words, "-o", output, "--cores", cores)
        errors = process.communicate()[1]
        case = f"{words} on {cores} with room for {room} of {size} bytes: status {process.returncode}\n{errors}"
        require({path.name for path in disk.iterdir()} <= {name, "filler", "saved.h5"}, f"files are left by {case}")
        require(all(line.startswith("hazfit: ") for line in errors.splitlines()), case)
        if process.returncode == 0:
            same = not differences(output, contents(whole)) if name.endswith(".h5") else \
                output.read_bytes() == whole.read_bytes()
            require(same, f"the file is not whole after {case}")
        else:
            require(process.returncode == 1 and errors.count("hazfit: error:") == 1 and str(disk) in errors, case)
            require(output.read_bytes() == EARLIER, f"the earlier file is changed by {case}")
            failures += 1
    require(process.returncode == 0 and failures > 0, f"{words}: {failures} failures, and then {case}")
    for path in disk.iterdir():
        path.unlink()
    print(f"{words[0]} -o {name}, --cores {cores}: {failures} clean failures, then the whole file", flush=True)


def check(folder: Path, steps: int) -> None:
    inputs = prepare(folder, 5000)
    run(folder, "simulate", "registry", "-n", 5000, "-o", "cohort.csv")
    run(folder, "fit", *inputs, "-o", "fit.h5")
    subjects = ["predict", "fit.h5", "cohort.h5", "--subjects", "--from", 70, "--to", 71, "--what", "life_expectancy"]
    commands: list[tuple[list[object], str]] = [
        (["simulate", "registry", "-n", 5000], "drawn.csv"), (["simulate", "registry", "-n", 5000], "drawn.h5"),
        (["import", "cohort.csv"], "imported.h5"), (["fit", *inputs], "result.h5"),
        (["sweep", *inputs, "--kappa", "1e4:1e6:2", "--checkpoint", folder / "disk" / "saved.h5"], "swept.h5"),
        (subjects, "subjects.csv"), (subjects, "subjects.h5"), (["report", "fit.h5", "--draws", 0], "report.html")]
    for words, name in commands:
        for cores in 1, 2:
            check_command(folder, words, name, steps, cores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=8, help="amounts of room between none and enough (default: 8)")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.inside:
        as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
        os.execvp("unshare", ["unshare", "--mount", *as_root, sys.executable, *sys.argv, "--inside"])
    with tempfile.TemporaryDirectory() as folder:
        disk = Path(folder) / "disk"
        disk.mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "hazfit-full-disk", disk], check=True)
        try:
            check(Path(folder), options.steps)
        finally:
            subprocess.run(["umount", disk], check=True)


if __name__ == "__main__":
    main()
