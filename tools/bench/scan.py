#!/usr/bin/python3
"""`scan` beside `plink2 --glm` on the same files, in processor time on one core."""
import argparse
import itertools
import resource
import shutil
import tempfile
from pathlib import Path
from typing import Callable, Iterator

import h5py
import numpy as np

import genotype_files as files
import measure
from genotype_files import Array

COMPONENTS = [f"pc{number}" for number in range(1, 17)]
COVARIATES = ["male", "diploma", "birth_year", "score", *COMPONENTS]
MODEL = measure.DEFAULTS.replace("score]", f"score, {', '.join(COMPONENTS)}]").replace("data:", "data:\n  id: IID")
DISTINCT = 32  # variants are drawn, and the others repeat them
COMMON, RARE = np.linspace(0.01, 0.5, DISTINCT), np.geomspace(2.5e-5, 0.01, DISTINCT)
LINEAR_VARIANTS, LOGISTIC_VARIANTS = 512, 32  # for plink2


def write_cohort(folder: Path, subjects: int) -> None:
    """The registry design with 16 further covariates, as a table that plink2 reads too."""
    with h5py.File(measure.simulate("registry", subjects, folder / "registry.h5")) as file:
        columns = {name: column[:] for name, column in file["columns"].items()}
    columns.update(zip(COMPONENTS, np.random.default_rng(1).normal(size=(len(COMPONENTS), subjects)).round(3)))
    np.savetxt(folder / "cohort.tsv", np.column_stack([np.arange(1, subjects + 1), *columns.values()]), "%.8g", "\t",
               header="\t".join(["IID", *columns]), comments="")
    measure.fit(folder / "cohort.tsv", MODEL)


def calls(subjects: int, frequencies: Array, missing: float) -> Iterator[Array]:
    draw = np.random.default_rng(2)
    for frequency in frequencies:
        copies = draw.binomial(2, frequency, subjects).astype(np.uint8)
        copies[draw.random(subjects) < missing] = files.MISSING
        yield copies


def imputed(subjects: int) -> Iterator[files.Probabilities]:
    """Three in ten genotypes are uncertain."""
    draw = np.random.default_rng(3)
    for copies in calls(subjects, COMMON, 0):
        doubt = np.minimum(draw.exponential(20, subjects), 127).astype(int) * (draw.random(subjects) < 0.3)
        both, one = (copies == 2) * (255 - doubt), np.where(copies == 1, 255 - doubt, doubt)
        yield files.Probabilities(np.stack([both, one], axis=1), np.full(subjects, 2))


def write_genotypes(folder: Path, subjects: int, variants: int) -> dict[str, tuple[Path, int]]:
    """Each file, and its number of variants."""
    samples, written = range(1, subjects + 1), {}
    for name, stem, frequencies, missing in (("frequencies of 1% to 50%", "common", COMMON, 0.01),
                                             ("frequencies under 1%", "rare", RARE, 0)):
        repeated = itertools.islice(itertools.cycle(calls(subjects, frequencies, missing)), variants)
        written[f"bed, {name}"] = files.write_bed(folder / stem, samples, repeated), variants
    for compression in ("zlib", "zstd"):
        blocks = itertools.islice(itertools.cycle(files.stored_blocks(imputed(subjects), compression)), variants // 2)
        path = files.write_bgen(folder / f"{compression}.bgen", samples, blocks, compression)
        written[f"BGEN, dosages, {compression}"] = path, variants // 2
    return written


def timed(command: Callable[[], measure.Run]) -> tuple[float, int]:
    """Processor seconds, and peak bytes."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    peak = command().peak_bytes
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, peak


def scan(folder: Path, path: Path, last: int) -> tuple[float, int]:
    """Of the variants up to position `last`; the better of two runs."""
    options = ["--genotypes", path, "-o", folder / "scan.tsv.gz", f"--region=1:1-{last}", f"--region=2:1-{last}"]
    return min(timed(lambda: measure.hazfit("scan", folder / "fit.h5", folder / "cohort.tsv", *options))
               for _ in range(2))


def glm(folder: Path, path: Path, trait: str, count: int) -> float:
    """Seconds for each of the first `count` variants, beyond those for one. The trait is `ill`, or `exit` as a
    quantitative one."""
    def seconds(last: int) -> float:
        (folder / "ids.txt").write_text("".join(f"v{number}\n" for number in range(last)))
        return timed(lambda: measure.run([
            "plink2", "--bfile", path.with_suffix(""), "--extract", folder / "ids.txt", "--pheno",
            folder / "cohort.tsv", "--pheno-name", trait, "--1", "--covar", folder / "cohort.tsv", "--covar-name",
            *COVARIATES, "--covar-variance-standardize", "--glm", "hide-covar", "--threads", 1, "--memory", 4000,
            "--out", folder / "glm"]))[0]
    return (seconds(count) - seconds(1)) / (count - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small cohort")
    subjects, variants = 20_000 if parser.parse_args().quick else 400_000, 3072
    table = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_cohort(folder, subjects)
        for title, (path, count) in write_genotypes(folder, subjects, variants).items():
            start, (whole, peak) = scan(folder, path, 1)[0], scan(folder, path, count)
            seconds = [(whole - start) / (count - 1)]
            if path.suffix == ".bed" and shutil.which("plink2"):
                seconds += [glm(folder, path, "exit", LINEAR_VARIANTS), glm(folder, path, "ill", LOGISTIC_VARIANTS)]
            cells = [f"{each / subjects * 1e9:.2g}" if each / subjects < 1e-8 else f"{each / subjects * 1e9:.0f}"
                     for each in seconds]
            table.append([title, f"{start:.1f} s", f"{peak / 1e9:.1f} GB", *cells, "", ""][:6])
    measure.print_table([f"{subjects:,} subjects", "Start", "Memory", "`scan`, ns a genotype", "plink2, linear",
                         "plink2, logistic"], table)


if __name__ == "__main__":
    main()
