"""Writes SAS, Stata and SPSS files through ReadStat's writer."""
import ctypes
import datetime
from ctypes import c_char, c_char_p, c_double, c_int, c_long, c_size_t, c_ssize_t, c_void_p

STRING, INT32, DOUBLE = 0, 3, 5
BY_ROW, ZLIB = 1, 2
SINK = ctypes.CFUNCTYPE(c_ssize_t, c_void_p, c_size_t, c_void_p)
LIBRARY = ctypes.CDLL("libreadstat.so.1")
DAY = 86400
# By package: the display formats of a date and of a moment, the first day, and the units of each in a day.
CLOCKS = {"dta": ("%td", "%tc", datetime.date(1960, 1, 1), 1, 1000 * DAY),
          "sav": ("DATE11", "DATETIME20", datetime.date(1582, 10, 14), DAY, DAY),
          "sas7bdat": ("DATE9", "DATETIME20", datetime.date(1960, 1, 1), 1, DAY),
          "xport": ("YYMMDD10", "DATETIME20", datetime.date(1960, 1, 1), 1, DAY),
          "por": ("DATE11", "DATETIME20", datetime.date(1582, 10, 14), DAY, DAY)}
# A cell that each package marks as missing in its own way: .a, or a declared code.
CODED_MISSING = object()
DECLARED_CODE = -99


def _create(name, *arguments):
    function = getattr(LIBRARY, "readstat_" + name)
    function.restype = c_void_p
    return c_void_p(function(*arguments))


def _do(name, *arguments):
    code = getattr(LIBRARY, "readstat_" + name)(*arguments)
    assert code == 0, f"ReadStat's {name} gave error {code}"


def _add_labels(writer, package, name, labels):
    kind = STRING if isinstance(next(iter(labels)), str) else INT32 if package == "dta" else DOUBLE
    label_set = _create("add_label_set", writer, c_int(kind), name.encode())
    for code, label in labels.items():
        if kind == STRING:
            LIBRARY.readstat_label_string_value(label_set, code.encode(), label.encode())
        elif kind == INT32:
            LIBRARY.readstat_label_int32_value(label_set, c_int(code), label.encode())
        else:
            LIBRARY.readstat_label_double_value(label_set, c_double(code), label.encode())
    return label_set


def _add_variable(writer, package, name, values, labels, own_display):
    width = max((len(value.encode()) for value in values if isinstance(value, str)), default=0)
    stored_name = name.upper() if package == "por" else name
    variable = _create("add_variable", writer, c_char_p(stored_name.encode()), c_int(STRING if width else DOUBLE),
                       c_size_t(width or 8))
    for kind, display in ((datetime.date, CLOCKS[package][0]), (datetime.datetime, CLOCKS[package][1])):
        if any(isinstance(value, kind) for value in values):
            LIBRARY.readstat_variable_set_format(variable, c_char_p(display.encode()))
    if own_display:
        LIBRARY.readstat_variable_set_format(variable, c_char_p(own_display.encode()))
    if package in ("sav", "por") and CODED_MISSING in values:
        _do("variable_add_missing_double_value", variable, c_double(DECLARED_CODE))
    if labels:
        LIBRARY.readstat_variable_set_label_set(variable, _add_labels(writer, package, name, labels))
    return variable


def _number(package, value):
    _, _, first_day, date_units, moment_units = CLOCKS[package]
    if isinstance(value, datetime.datetime):
        return ((value.date() - first_day).days + value.hour / 24) * moment_units
    if isinstance(value, datetime.date):
        return (value - first_day).days * date_units
    return DECLARED_CODE if value is CODED_MISSING else value


def _insert(writer, package, variable, value):
    if value is None:
        _do("insert_missing_value", writer, variable)
    elif value is CODED_MISSING and package not in ("sav", "por"):
        _do("insert_tagged_missing_value", writer, variable, c_char(b"a" if package == "dta" else b"A"))
    elif isinstance(value, str):
        _do("insert_string_value", writer, variable, c_char_p(value.encode()))
    else:
        _do("insert_double_value", writer, variable, c_double(_number(package, value)))


def catalogue(name, labels):
    """The bytes of a SAS catalogue of one format, which is all that ReadStat writes correctly."""
    pieces = []
    sink = SINK(lambda start, length, _: pieces.append(ctypes.string_at(start, length)) or length)
    writer = _create("writer_init")
    _do("set_data_writer", writer, sink)
    _add_labels(writer, "sas7bcat", name, labels)
    _do("begin_writing_sas7bcat", writer, None)
    _do("end_writing", writer)
    LIBRARY.readstat_writer_free(writer)
    return b"".join(pieces)


def encode(package, columns, labels=None, version=None, compression=0, displays=None):
    """The bytes of a file of `columns`, a dict of lists. `labels` gives some of them a dict from code to label,
    and `displays` a format."""
    pieces = []
    sink = SINK(lambda start, length, _: pieces.append(ctypes.string_at(start, length)) or length)
    writer = _create("writer_init")
    _do("set_data_writer", writer, sink)
    if version:
        _do("writer_set_file_format_version", writer, c_int(version))
    _do("writer_set_compression", writer, c_int(compression))
    variables = [_add_variable(writer, package, name, values, (labels or {}).get(name), (displays or {}).get(name))
                 for name, values in columns.items()]
    rows = list(zip(*columns.values()))
    _do("begin_writing_" + package, writer, None, c_long(len(rows)))
    for row in rows:
        _do("begin_row", writer)
        for variable, value in zip(variables, row):
            _insert(writer, package, variable, value)
        _do("end_row", writer)
    _do("end_writing", writer)
    LIBRARY.readstat_writer_free(writer)
    return b"".join(pieces)
