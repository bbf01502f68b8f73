"""Writes PLINK 1 and BGEN files for the scan's benchmark, validation, tests and fuzzers."""
import struct
import subprocess
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Iterator, Optional, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
MISSING = 3  # in place of a count of copies
PLINK_CODES = np.array([3, 2, 0, 1], np.uint8)


def chromosome(number: int) -> int:
    """The first 100 variants are on chromosome 1, and the others on 2."""
    return 1 if number < 100 else 2


def write_bed(stem: Path, samples: Sequence[object], variants: Iterable[Array]) -> Path:
    """Each variant holds its samples' copies of allele A. Variant N is named vN, at position N + 1."""
    stem.with_suffix(".fam").write_text("".join(f"0 {sample} 0 0 0 -9\n" for sample in samples))
    codes = np.zeros((len(samples) + 3) // 4 * 4, np.uint8)
    with stem.with_suffix(".bed").open("wb") as bed, stem.with_suffix(".bim").open("w") as bim:
        bed.write(b"\x6c\x1b\x01")
        for number, copies in enumerate(variants):
            codes[:len(samples)] = PLINK_CODES[copies]
            bed.write((codes[::4] | codes[1::4] << 2 | codes[2::4] << 4 | codes[3::4] << 6).tobytes())
            bim.write(f"{chromosome(number)}\tv{number}\t0\t{number + 1}\tA\tG\n")
    return stem.with_suffix(".bed")


@dataclass
class Probabilities:
    """One variant of a BGEN. `values` are its stored whole numbers, sample after sample."""

    values: Array
    ploidies: Array  # with 128 added where the sample is missing
    bits: int = 8
    phased: bool = False
    alleles: Sequence[str] = ("A", "G")

    def block(self) -> bytes:
        ploidies = self.ploidies.astype(np.uint8)
        if self.bits == 8:
            packed = self.values.astype(np.uint8)
        else:
            bits = self.values.astype(np.int64).reshape(-1, 1) >> np.arange(self.bits) & 1
            packed = np.packbits(bits.astype(np.uint8), bitorder="little")
        return (struct.pack("<IHBB", len(ploidies), len(self.alleles), (ploidies & 63).min(), (ploidies & 63).max()) +
                ploidies.tobytes() + bytes([self.phased, self.bits]) + packed.tobytes())


def certain(copies: Array, bits: int = 8) -> Probabilities:
    """Hard calls."""
    values = np.stack([copies == 2, copies == 1], axis=1) * (2 ** bits - 1)
    return Probabilities(values, np.where(copies == MISSING, 130, 2), bits)


def counted(text: object, length: str = "<H") -> bytes:
    return struct.pack(length, len(str(text).encode())) + str(text).encode()


def compress(block: bytes, compression: Optional[str]) -> bytes:
    if not compression:
        return block
    packed = (zlib.compress(block, 1) if compression == "zlib" else
              subprocess.run(["zstd", "-qc"], input=block, capture_output=True, check=True).stdout)
    return struct.pack("<I", len(block)) + packed


def stored_blocks(variants: Iterable[Probabilities], compression: Optional[str]) -> Iterator[bytes]:
    """What follows each variant's position."""
    for variant in variants:
        block = compress(variant.block(), compression)
        yield (struct.pack("<H", len(variant.alleles)) + b"".join(counted(allele, "<I") for allele in variant.alleles) +
               struct.pack("<I", len(block)) + block)


def write_bgen(path: Path, samples: Sequence[object], blocks: Iterable[bytes], compression: Optional[str] = "zlib",
               named: bool = True) -> Path:
    """Layout 2, with variants named as by write_bed. Unless `named`, the file holds no identifiers of samples."""
    names = b"".join(map(counted, samples))
    names = struct.pack("<II", len(names) + 8, len(samples)) + names if named else b""
    flags = [None, "zlib", "zstd"].index(compression) | 2 << 2 | named << 31
    with path.open("wb") as file:
        file.write(struct.pack("<IIII4sI", 20 + len(names), 20, 0, len(samples), b"bgen", flags) + names)
        count = 0
        for count, block in enumerate(blocks, 1):
            file.write(counted("") + counted(f"v{count - 1}") + counted(chromosome(count - 1)) +
                       struct.pack("<I", count) + block)
        file.seek(8)
        file.write(struct.pack("<I", count))
    return path


def write_fuzzing_seeds(folder: Path) -> None:
    copies = np.array([0, 1, 2, MISSING, 1])
    variants = [certain(copies), certain(copies, 3), Probabilities(np.arange(9), np.array([1, 2, 3, 129, 2]), 5, True),
                Probabilities(np.zeros(25), np.full(5, 2), 1, alleles=("A", "C", "GT"))]
    for compression in (None, "zlib", "zstd"):
        write_bgen(folder / f"seed-{compression}", "abcde", stored_blocks(variants, compression), compression)
    with write_bgen(folder / "seed-sample", "abcde", stored_blocks(variants, None), None, False).open("a") as file:
        file.write("\fID_1 ID_2\n0 0\n0 a\n0 b\n0 c\n0 d\n0 e\n")


if __name__ == "__main__":
    write_fuzzing_seeds(Path(sys.argv[1]))
