"""Two cohorts, saved in every way that hazfit reads, give the clean file's fit on one rank and on three."""
import csv
import datetime
import gzip
import io
import subprocess

import h5py
import numpy

import harness
import packages


def parse(cell):
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            pass
    return None if cell == "NA" else cell


def load(path):
    header, *rows = csv.reader(path.read_text().splitlines())
    return {name: [parse(cell) for cell in cells] for name, cells in zip(header, zip(*rows))}


def text(columns, delimiter=",", newline="\n", missing="", decimal=".", quoting=csv.QUOTE_MINIMAL):
    def spell(cell):
        return missing if cell is None else repr(cell).replace(".", decimal) if isinstance(cell, float) else cell
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator=newline, quoting=quoting)
    writer.writerows([list(columns), *([spell(cell) for cell in row] for row in zip(*columns.values()))])
    return buffer.getvalue()


def changed(columns, names, change):
    return {name: [change(cell) for cell in cells] if name in names else cells for name, cells in columns.items()}


def part(columns, start, stop):
    return {name: cells[start:stop] for name, cells in columns.items()}


def hdf5(columns, **storage):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        for name, cells in columns.items():
            words = any(isinstance(cell, str) for cell in cells)
            data = numpy.array([cell or "" for cell in cells], h5py.string_dtype()) if words else numpy.array(cells)
            file.create_dataset("cohort/" + name, data=data, **storage)
    return buffer.getvalue()


def zstd(content):
    return subprocess.run(["zstd", "-q"], input=content, stdout=subprocess.PIPE, check=True).stdout


def general_forms(columns):
    """Each is the contents of one or more files."""
    rows = len(next(iter(columns.values())))
    noted = {**columns, "note": ['caf\u00e9; "au\r\nlait", \u20ac'] * rows}
    shouted = {f" {name.upper()} ": cells for name, cells in columns.items()}
    from_r = text({"": range(1, rows + 1), **columns}, " ", missing="NA", quoting=csv.QUOTE_ALL)
    yield "Windows", [("Extract of 2020;;\r\n\r\n" + text(noted, ";", "\r\n", ".", ",") + ";;\r\n").encode("cp1252")]
    yield "UTF-16", [text(noted, "\t", "\r\n").encode("utf-16")]
    yield "gzip", [gzip.compress(text(shouted, "|", "\r").encode("utf-8-sig"))]
    yield "R in zstd", [zstd(from_r.removeprefix('"" ').encode())]
    yield "h5py", [hdf5(columns, compression="gzip", chunks=(300,), shuffle=True)]
    yield "Stata", [packages.encode("dta", columns)]
    yield "SPSS", [packages.encode("sav", columns, compression=packages.BY_ROW)]
    yield "SAS", [packages.encode("sas7bdat", columns)]
    yield "SAS transport", [packages.encode("xport", columns, version=5)]
    backwards = dict(reversed(part(columns, 401, 700).items()))
    yield "yearly extracts", [text(part(columns, 0, 401)).encode(), packages.encode("dta", backwards, version=114),
                              hdf5(part(columns, 700, rows))]


def dated_forms(columns, names):
    """`names` hold dates, or None."""
    def spelled(form, missing=None):
        return text(changed(columns, names, lambda day: day.strftime(form) if day else missing)).encode()
    yield "day first, with a placeholder", [spelled("%d/%m/%Y", "01/01/1800")]
    yield "month first, with a time", [spelled("%m/%d/%Y 13:30")]
    for form in ("%Y-%m-%d", "%d.%m.%Y", "%d%b%Y", "%Y%m%d"):
        yield form, [spelled(form)]
    coded = changed(columns, names, lambda day: day or packages.CODED_MISSING)
    moments = changed(coded, names[:1], lambda day: datetime.datetime.combine(day, datetime.time(18)))
    for package in packages.CLOCKS:
        yield package, [packages.encode(package, moments)]


class Forms(harness.Case):
    def outcome(self, contents, model, *options, ranks=1):
        paths = [self.write(f"part{index}", content) for index, content in enumerate(contents)]
        model = self.write("model.yaml", model) if isinstance(model, str) else model
        self.hazfit("fit", *paths, "-m", model, "-o", "fit.h5", *options, ranks=ranks)
        with h5py.File(self.folder / "fit.h5") as fit:
            self.terms = list(fit["coefficients/term"].asstr())
            return [fit["fit"].attrs["loglik"], *fit["coefficients/estimate"]]

    def check(self, clean, forms, model):
        expected = self.outcome([clean], model)
        for name, contents in forms:
            for count in (1, 3):
                with self.subTest(name, ranks=count):
                    self.assertEqual(self.outcome(contents, model, ranks=count), expected)

    def test_one_row_per_subject(self):
        table = self.paquid_like()
        columns = load(table)
        worded = changed(changed(columns, ["dementia"], ["no", "Yes"].__getitem__), ["death", "certif"], bool)
        worded["r"] = [time if ill else "Inf" for time, ill in zip(columns["r"], columns["dementia"])]
        forms = [*general_forms(columns), ("words", [text(worded).encode()])]
        self.check(table.read_bytes(), forms, harness.MODELS / "paquid-weibull.yaml")

    def test_cav(self):
        columns = load(harness.data("cav.csv"))
        forms = [*general_forms(columns), ("zeros", [text(changed(columns, ["PTNUM"], "{:09}".format)).encode()])]
        self.check(harness.data("cav.csv").read_bytes(), forms, harness.MODELS / "cav.yaml")

    def test_dates_give_the_fit_of_their_ages(self):
        columns, times = load(self.paquid_like()), ["e", "l", "r", "t"]
        days = changed(columns, times, lambda age: round(age * 365.25))
        days["r"] = [day if ill else None for day, ill in zip(days["r"], days["dementia"])]
        born = [datetime.date(1900, 1, 15) + datetime.timedelta(7 * row) for row in range(len(days["e"]))]
        dated = {**days, "born": born, **{name: [day and birth + datetime.timedelta(day)
                                                 for birth, day in zip(born, days[name])] for name in times}}
        model = (harness.MODELS / "paquid-weibull.yaml").read_text()
        expected = self.outcome([text(changed(days, times, lambda day: day and day / 365.25)).encode()], model)
        model = model.replace("data:\n", "data:\n  birth: born\n  missing: [1800-01-01]\n")
        for index, (name, contents) in enumerate(dated_forms(dated, ["born", *times])):
            with self.subTest(name):
                self.assertEqual(self.outcome(contents, model, ranks=3 if index < 2 else 1), expected)

    def test_labels_name_levels_in_the_order_of_their_codes(self):
        columns = load(harness.data("cav.csv"))
        labels = {"sex": {0: "male", 1: "female"}, "state": {1: "No CAV", 2: "Mild", 3: "Severe", 4: "Death"}}
        model = (harness.MODELS / "cav.yaml").read_text().replace("dage, sex", "dage, factor(sex)")
        expected = self.outcome([harness.data("cav.csv").read_bytes()], model)
        for package in ("dta", "sav"):
            self.hazfit("import", self.write("labelled", packages.encode(package, columns, labels)), "-o", "c.h5")
            for name in ("labelled", "c.h5"):
                self.assertEqual(self.outcome([(self.folder / name).read_bytes()], model), expected)
                self.assertIn("sex=female", self.terms)


if __name__ == "__main__":
    harness.main()
