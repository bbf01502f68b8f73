"""Writes Parquet files as the format's specification describes them. Run with a folder, it seeds the fuzzer."""
import ctypes
import dataclasses
import gzip
import itertools
import os
import struct
import sys
import zlib
from pathlib import Path

BOOLEAN, INT32, INT64, INT96, FLOAT, DOUBLE, BYTE_ARRAY, FIXED = range(8)
PLAIN, OLD_DICTIONARY, RLE, DELTA, DELTA_LENGTH, DELTA_STRINGS, DICTIONARY, SPLIT = 0, 2, 3, 5, 6, 7, 8, 9
UNCOMPRESSED, SNAPPY, GZIP, BROTLI, ZSTD = 0, 1, 2, 4, 6
MILLISECONDS, MICROSECONDS, NANOSECONDS = 1, 2, 3

# Annotations, as fields of a SchemaElement.
STRING, DATE, UUID, FLOAT16 = ({10: {member: {}}} for member in (1, 6, 14, 15))
TIME = {10: {7: {1: False, 2: {MILLISECONDS: {}}}}}
OLD_STRING, OLD_DATE, OLD_MILLISECONDS, OLD_UINT32 = ({6: converted} for converted in (0, 6, 9, 13))
UINT64 = {10: {10: {1: 64, 2: False}}}


def decimal(precision, scale):
    return {10: {5: {1: scale, 2: precision}}}


def timestamp(unit, utc=False):
    return {10: {8: {1: utc, 2: {unit: {}}}}}


@dataclasses.dataclass
class Column:
    name: str
    type: int
    cells: list  # None is a null
    annotation: dict = dataclasses.field(default_factory=dict)
    encoding: int = PLAIN
    repetition: int = 1  # required, optional or repeated
    parents: tuple = ()  # the groups in which it is nested


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def zigzag(number):
    return varint(2 * number if number >= 0 else -2 * number - 1)


def thrift(value):
    """The compact protocol's type and bytes. A dict is a struct, by field id."""
    if isinstance(value, bool):
        return 2 - value, b""
    if isinstance(value, int):
        return 5 if -2**31 <= value < 2**31 else 6, zigzag(value)
    if isinstance(value, Long):
        return 6, zigzag(value.number)
    if isinstance(value, bytes):
        return 8, varint(len(value)) + value
    if isinstance(value, list):
        items = [thrift(item) for item in value]
        head = bytes([min(len(items), 15) << 4 | (items[0][0] if items else 12)])
        return 9, head + (varint(len(items)) if len(items) >= 15 else b"") + b"".join(body for _, body in items)
    body, last = b"", 0
    for number, field in sorted(value.items()):
        kind, encoded = thrift(field)
        body += (bytes([number - last << 4 | kind]) if number - last < 16 else bytes([kind]) + zigzag(number)) + encoded
        last = number
    return 12, body + b"\0"


@dataclasses.dataclass
class Long:
    """An i64 of Thrift."""
    number: int


def pack_bits(numbers, width, count):
    return sum(number << width * i for i, number in enumerate(numbers)).to_bytes((count * width + 7) // 8, "little")


def hybrid(numbers, width):
    """Runs of eight or more repeat; all else is packed in groups of eight."""
    encoded, at = b"", 0
    while at < len(numbers):
        run = sum(1 for _ in itertools.takewhile(lambda number: number == numbers[at], numbers[at:at + 300]))
        if run >= 8:
            encoded += varint(run << 1) + numbers[at].to_bytes((width + 7) // 8, "little")
        else:
            groups = (min(len(numbers) - at, 24) + 7) // 8
            run = 8 * groups
            encoded += varint(groups << 1 | 1) + pack_bits(numbers[at:at + run], width, run)
        at += run
    return encoded


def delta(numbers, bits=32):
    """Blocks of 128 in 4 miniblocks. The widths of unused miniblocks are arbitrary."""
    half = 1 << bits - 1
    steps = [(after - before + half) % (2 * half) - half for before, after in zip(numbers, numbers[1:])]
    encoded = varint(128) + varint(4) + varint(len(numbers)) + zigzag(numbers[0] if numbers else 0)
    for start in range(0, len(steps), 128):
        block = steps[start:start + 128]
        least = min(block)
        miniblocks = [[step - least for step in block[at:at + 32]] for at in range(0, len(block), 32)]
        widths = [max(miniblock).bit_length() for miniblock in miniblocks]
        encoded += zigzag(least) + bytes(widths).ljust(4, b"\xEE")
        encoded += b"".join(pack_bits(miniblock, width, 32) for miniblock, width in zip(miniblocks, widths))
    return encoded


def with_length(body):
    return struct.pack("<I", len(body)) + body


def plain(kind, values):
    if kind == BOOLEAN:
        return pack_bits(values, 1, len(values))
    if kind in (INT96, BYTE_ARRAY, FIXED):
        return b"".join(map(with_length, values) if kind == BYTE_ARRAY else values)
    return struct.pack(f"<{len(values)}{'_iq_fd'[kind]}", *values)


def encode_values(column, values, dictionary):
    if column.encoding in (DICTIONARY, OLD_DICTIONARY):
        width = max(len(dictionary) - 1, 0).bit_length()
        return bytes([width]) + hybrid([dictionary[value] for value in values], width)
    if column.encoding == RLE:
        return with_length(hybrid(values, 1))
    if column.encoding == DELTA:
        return delta(values, 32 if column.type == INT32 else 64)
    if column.encoding in (DELTA_LENGTH, DELTA_STRINGS):
        shared = [len(os.path.commonprefix(pair)) for pair in zip([b"", *values], values)]
        prefixes = delta(shared) if column.encoding == DELTA_STRINGS else b""
        rests = [value[length:] for value, length in zip(values, shared)] if prefixes else values
        return prefixes + delta([len(rest) for rest in rests]) + b"".join(rests)
    encoded = plain(column.type, values)
    width = len(encoded) // max(len(values), 1)
    return b"".join(encoded[i::width] for i in range(width)) if column.encoding == SPLIT else encoded


def compress(codec, body):
    room = ctypes.create_string_buffer(2 * len(body) + 100)
    size, length = ctypes.c_size_t(len(room)), ctypes.c_size_t(len(body))
    if codec == SNAPPY:
        ctypes.CDLL("libsnappy.so.1").snappy_compress(body, length, room, ctypes.byref(size))
        return room.raw[:size.value]
    if codec == ZSTD:
        written = ctypes.CDLL("libzstd.so.1").ZSTD_compress(room, size, body, length, 1)
        return room.raw[:written]
    return gzip.compress(body, 1, mtime=0) if codec == GZIP else body


def page(kind, details, levels, body, codec, checksums):
    stored = levels + compress(codec, body)
    checksum = {4: ctypes.c_int32(zlib.crc32(stored)).value} if checksums else {}
    return thrift({1: kind, 2: len(levels + body), 3: len(stored), **checksum, 5 + kind: details})[1] + stored


def pages(column, cells, codec, version, page_rows, checksums):
    """The dictionary page, which may be empty, and the data pages."""
    dictionary = {value: i for i, value in enumerate(dict.fromkeys(cell for cell in cells if cell is not None))}
    first, rest = b"", b""
    if column.encoding in (DICTIONARY, OLD_DICTIONARY):
        first = page(2, {1: len(dictionary), 2: PLAIN}, b"", plain(column.type, list(dictionary)), codec, checksums)
    for start in range(0, len(cells), page_rows):
        rows = cells[start:start + page_rows]
        values = [cell for cell in rows if cell is not None]
        levels = hybrid([int(cell is not None) for cell in rows], 1) if column.repetition else b""
        # A writer gives up its dictionary when that grows too large.
        encoded = dataclasses.replace(column, encoding=PLAIN) if first and start >= 3 * page_rows else column
        body = encode_values(encoded, values, dictionary)
        if version == 1:
            statistics = {5: values[0]} if values and column.type == BYTE_ARRAY else {}
            details = {1: len(rows), 2: encoded.encoding, 3: RLE, 4: RLE, 5: statistics}
            rest += page(0, details, b"", (levels and with_length(levels)) + body, codec, checksums)
        else:
            compressed = start != page_rows
            details = {1: len(rows), 2: len(rows) - len(values), 3: len(rows), 4: encoded.encoding, 5: len(levels),
                       6: 0, 7: compressed}
            rest += page(3, details, levels, body, codec if compressed else UNCOMPRESSED, checksums)
    return first, rest


def schema(columns):
    yield {4: b"schema", 5: len(columns)}
    for column in columns:
        yield from ({3: 1, 4: parent.encode(), 5: 1} for parent in column.parents)
        length = {2: len(next(filter(None, column.cells)))} if column.type == FIXED else {}
        yield {1: column.type, **length, 3: column.repetition, 4: column.name.encode(), **column.annotation}


def encode(columns, codec=UNCOMPRESSED, version=1, group_rows=10**6, page_rows=10**6, checksums=False):
    content, groups, rows = b"PAR1", [], len(columns[0].cells)
    for start in range(0, rows, group_rows):
        chunks, count = [], min(group_rows, rows - start)
        for column in columns:
            first, rest = pages(column, column.cells[start:start + count], codec, version, page_rows, checksums)
            size = Long(len(first + rest))
            metadata = {1: column.type, 2: [column.encoding], 3: [column.name.encode()], 4: codec, 5: Long(count),
                        6: size, 7: size, 9: Long(len(content + first)), **({11: Long(len(content))} if first else {})}
            chunks.append({2: Long(0), 3: metadata})
            content += first + rest
        groups.append({1: chunks, 2: Long(0), 3: Long(count)})
    footer = thrift({1: version, 2: list(schema(columns)), 3: Long(rows), 4: groups})[1]
    return content + footer + struct.pack("<I", len(footer)) + b"PAR1"


def seeds():
    numbers = [3, None, -1, 7, *[7] * 9, 2**31 - 1, None, 0]
    words = [None if number is None else b"n%d" % number for number in numbers]
    wide = [None if number is None else (number * 10**9).to_bytes(12, "big", signed=True) for number in numbers]
    halves = [None if number is None else struct.pack("<e", number % 9) for number in numbers]
    columns = [Column("a", BOOLEAN, [number and number % 2 for number in numbers], {}, way) for way in (PLAIN, RLE)]
    columns += [Column("a", kind, numbers, note, way) for kind, note, way in (
        (INT32, DATE, DELTA), (INT32, OLD_UINT32, DICTIONARY), (INT64, UINT64, DELTA), (FLOAT, {}, SPLIT),
        (INT64, timestamp(MICROSECONDS), PLAIN), (INT64, decimal(18, 2), SPLIT), (DOUBLE, {}, DICTIONARY))]
    columns += [Column("a", BYTE_ARRAY, words, STRING, way) for way in (PLAIN, DICTIONARY, DELTA_LENGTH, DELTA_STRINGS)]
    columns += [Column("a", kind, wide, note, way) for kind, note, way in (
        (INT96, {}, PLAIN), (FIXED, decimal(28, 9), DELTA_STRINGS), (BYTE_ARRAY, decimal(28, 0), PLAIN),
        (FIXED, {}, PLAIN))] + [Column("a", FIXED, halves, FLOAT16)]
    for column, version in itertools.product(columns, (1, 2)):
        yield encode([column], version=version)
    nested = Column("b", INT32, numbers, parents=("c", "d"))
    for codec in (SNAPPY, GZIP, ZSTD):
        yield encode([nested, columns[10]], codec, codec % 2 + 1, group_rows=10, page_rows=4, checksums=codec == GZIP)


if __name__ == "__main__":
    for index, seed in enumerate(seeds()):
        (Path(sys.argv[1]) / f"seed-{index}").write_bytes(seed)
