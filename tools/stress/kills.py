#!/usr/bin/python3
"""Kills a fit and a sweep with SIGKILL at random moments, and runs the same command again until it finishes.
After every kill the output must be the earlier file or the whole new result, and a checkpoint must not have vanished.
Every finished result must have the bits of an undisturbed run, and leave no other file."""
import argparse
import random
import signal
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

from common import contents, differences, prepare, require, run, start

EARLIER = b"an earlier result"


def wait_for_start(process: "subprocess.Popen[str]", lock: Path) -> None:
    """Until the output is locked, which is the first thing that touches a file."""
    while process.poll() is None and not lock.exists():
        time.sleep(0.0005)


def kill_repeatedly(folder: Path, words: list[object], kills: int, draw: random.Random) -> Counter[str]:
    output, checkpoint, lock = folder / "out.h5", folder / "saved.h5", folder / ".out.h5.lock"
    command = [*words, "-o", output.name, "--checkpoint", checkpoint.name]
    process = start(folder, *command)
    wait_for_start(process, lock)
    began = time.monotonic()
    process.communicate()
    duration, expected, files = time.monotonic() - began, contents(output), set(folder.iterdir())
    counts: Counter[str] = Counter()
    output.write_bytes(EARLIER)
    while counts["kills"] < kills:
        had_checkpoint = checkpoint.exists()
        lock.unlink(missing_ok=True)  # the checkpoint's own lock and all partial files stay, to be taken over
        process = start(folder, *command)
        wait_for_start(process, lock)
        began = time.monotonic()
        try:
            errors = process.communicate(timeout=draw.uniform(0, duration))[1]
            duration = max(duration * 0.95, time.monotonic() - began)  # follows the load of the machine
        except subprocess.TimeoutExpired:
            process.kill()
            errors = process.communicate()[1]
            duration *= 1.01
        require(process.returncode in (0, -signal.SIGKILL), f"status {process.returncode}:\n{errors}")
        counts["kills" if process.returncode else "finished"] += 1
        counts["resumed"] += "resuming from" in errors
        if output.read_bytes() == EARLIER:
            require(process.returncode != 0, "the command ended without writing")
            require(checkpoint.exists() or not had_checkpoint, "the checkpoint was lost")
            counts["kills with a partial file present"] += any(folder.glob(".*.partial"))
            continue
        different = differences(output, expected)
        require(not different, f"after {counts['kills']} kills, {different} differ")
        require(process.returncode != 0 or set(folder.iterdir()) == files, "files were left behind")
        output.write_bytes(EARLIER)
    run(folder, *command)
    require(not differences(output, expected), "the last result differs")
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000, help="shared between the two commands (default: 1000)")
    parser.add_argument("--subjects", type=int, default=1000, help="default: 1000")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    draw = random.Random(options.seed)
    commands: dict[str, list[str]] = {"fit": [], "sweep": ["--kappa", "1e3:1e7:4"]}
    for name, more in commands.items():
        with tempfile.TemporaryDirectory() as folder:
            words: list[object] = [name, *prepare(Path(folder), options.subjects), *more]
            counts = kill_repeatedly(Path(folder), words, options.kills // 2, draw)
            print(f"{name}: nothing lost;", ", ".join(f"{count} {what}" for what, count in counts.items()), flush=True)


if __name__ == "__main__":
    main()
