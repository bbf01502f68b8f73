#!/usr/bin/python3
"""Reading text and HDF5, the cost of unused columns, and the growth of `import`."""
import argparse
import tempfile
from pathlib import Path

from measure import BUILD, hazfit, print_table, run, simulate

REPEATS = 3
UNUSED_COLUMNS = 5000


def read(path: Path, columns: list[str], ranks: int = 1) -> tuple[float, int]:
    """The best time of reading alone, and the peak memory."""
    launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
    runs = [run([*launcher, BUILD / "bench" / "read_table", path, *columns]) for _ in range(REPEATS)]
    return min(float(done.output) for done in runs), max(done.peak_bytes for done in runs)


def columns_of(path: Path) -> list[str]:
    with path.open() as file:
        return file.readline().strip().split(",")


def speed(folder: Path, rows: int) -> None:
    text = simulate("registry", rows, folder / "cohort.csv")
    columns = columns_of(text)
    table = []
    for path in (text, simulate("registry", rows, folder / "cohort.h5")):
        one, two = read(path, columns)[0], read(path, columns, 2)[0]
        table.append([path.suffix, f"{path.stat().st_size / one / 1e6:.0f}", f"{one / rows * 1e9:.0f}",
                      f"{one / two:.2f}"])
    print_table([f"{rows:,} rows of {len(columns)} columns", "MB/s on one rank", "ns a row", "Two ranks, times faster"],
                table)


def width(folder: Path, rows: int) -> None:
    narrow, wide = simulate("registry", rows, folder / "narrow.csv"), folder / "wide.csv"
    with narrow.open() as source, wide.open("w") as target:
        target.write(source.readline().strip() + "".join(f",f.{n}.0.0" for n in range(UNUSED_COLUMNS)) + "\n")
        for line in source:
            target.write(line.strip() + ",NA,1,,27.35" * (UNUSED_COLUMNS // 4) + "\n")
    table = []
    for path in (narrow, wide):
        seconds, peak = read(path, columns_of(narrow))
        size = path.stat().st_size / 1e6
        table.append([len(columns_of(path)), f"{size:.0f}", f"{size / seconds:.0f}", f"{peak / 1e6:.0f}"])
    print_table([f"Columns in {rows:,} rows", "File, MB", "MB/s", "Peak memory, MB"], table)


def importing(folder: Path, sizes: list[int]) -> None:
    table = []
    for rows in sizes:
        plain, named = simulate("registry", rows, folder / "plain.csv"), folder / "named.csv"
        with plain.open() as source, named.open("w") as target:
            target.write("patient," + source.readline())
            target.writelines(f"{number:012},{line}" for number, line in enumerate(source))
        plain.unlink()
        done = hazfit("import", named, "-o", folder / "imported.h5")
        table.append([f"{rows:,}", f"{done.seconds:.2f}", f"{done.seconds / rows * 1e9:.0f}",
                      f"{done.peak_bytes / 1e6:.0f}"])
    print_table(["Rows imported, each with its own identifier", "Seconds", "ns a row", "Peak memory, MB"], table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes")
    scale = 1_000 if parser.parse_args().quick else 100_000
    with tempfile.TemporaryDirectory() as name:
        speed(Path(name), 20 * scale)
        width(Path(name), scale // 2)
        importing(Path(name), [10 * scale, 30 * scale, 100 * scale])


if __name__ == "__main__":
    main()
