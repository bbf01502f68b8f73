"""`import` and the cohort format, from made-up data."""
import gzip
import io
import resource
import subprocess
from pathlib import Path

import h5py
import numpy
import yaml

import harness
import packages
import schema

HERE = Path(__file__).parent
ROWS = 9000
MODEL = """
states: [alive, dead]
data: {events: [{into: dead, status: died, at: time}]}
baseline: {family: constant}
transitions: {alive -> dead: {}}
"""


def type_name(item):
    return "text" if item.dtype.kind == "S" else item.dtype.name


def checksum(cells):
    """As data-schema/cohort.yaml defines it."""
    width = -(-cells.itemsize // 8) * 8
    z = (cells.astype(f"S{width}") if cells.dtype.kind == "S" else cells).view("<u8")
    z = z + numpy.arange(1, len(z) + 1, dtype="u8") * numpy.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        z = (z ^ z >> numpy.uint64(shift)) * numpy.uint64(factor)
    return f"{z.sum():016x}".encode()


class Import(harness.Case):
    def setUp(self):
        super().setUp()
        self.columns = {"id": [f"{row:011}" for row in range(ROWS)], "time": [1 + row / 8 for row in range(ROWS)],
                        "died": [row % 2 for row in range(ROWS)]}
        lines = [list(self.columns), *zip(*self.columns.values())]
        self.text = "".join(",".join(map(str, line)) + "\n" for line in lines).encode()
        self.write("model.yaml", MODEL)

    def imported(self, *inputs, **how):
        self.hazfit("import", *inputs, "-o", "c.h5", **how)
        with h5py.File(self.folder / "c.h5") as file:
            return {name: list(column.asstr()[:] if column.dtype.kind == "S" else column[:])
                    for name, column in file["columns"].items()}

    def names(self):
        return sorted(path.name for path in self.folder.iterdir())

    def check_specification(self, path):
        """Columns have a choice of types, attributes and a checksum of their own, so they are checked here."""
        self.assertEqual([fault for fault in schema.faults(path, "cohort") if not fault.startswith("/columns/")], [])
        spec = yaml.safe_load((harness.SOURCE / "data-schema" / "cohort.yaml").read_text())["/columns"]["datasets"]["*"]
        required = {name for name, item in spec["attributes"].items() if not item.get("optional")}
        with h5py.File(path) as file:
            for column in file["columns"].values():
                self.assertIn(type_name(column), spec["type"])
                self.assertEqual(column.shape, (file.attrs["rows"],))
                self.assertLessEqual(required, set(column.attrs))
                for name in column.attrs:
                    self.assertEqual(type_name(column.attrs.get_id(name)), spec["attributes"][name]["type"])
            sums = [checksum(column[:]) for column in file["columns"].values()]
            self.assertEqual([column.attrs["checksum"] for column in file["columns"].values()], sums)
            self.assertEqual(file["provenance"].attrs["input_checksum"],
                             checksum(numpy.array([int(digits, 16) for digits in sums], "u8")))

    def test_files_follow_the_specification(self):
        self.assertEqual(self.imported(self.write("a.csv", self.text), ranks=3), self.columns)
        self.check_specification(self.folder / "c.h5")
        self.hazfit("simulate", "registry", "-n", 300, "--seed", 1, "-o", "s.h5", ranks=2)
        self.check_specification(self.folder / "s.h5")

    def test_version_1_still_opens(self):
        self.check_specification(HERE / "cohort-1.h5")
        self.write("model.yaml", """
states: [alive, dead]
data: {birth: born, entry: seen, date_order: dmy, events: [{into: dead, status: died, at: left}]}
baseline: {family: constant}
transitions: {alive -> dead: {covariates: [factor(sex)]}}
""")
        effect, = self.fit(HERE / "cohort-1.h5", self.folder / "model.yaml")["coefficients"]
        # Men have two deaths in 30 days, and women one in 60.
        self.assertEqual(effect["term"], "sex=femme")
        self.assertNear(effect["estimate"], numpy.log((1 / 60) / (2 / 30)), 1e-6)

    def test_ranks_share_every_format(self):
        forms = [gzip.compress(self.text[:70000]) + gzip.compress(self.text[70000:]),
                 self.text.decode().encode("utf-16-be"),
                 *(packages.encode(package, self.columns, compression=compression)
                   for package, compression in (("dta", 0), ("xport", 0), ("sas7bdat", packages.BY_ROW),
                                                ("sav", packages.ZLIB)))]
        for content in forms:
            self.assertEqual(self.imported(self.write("data", content), ranks=3), self.columns)

    def test_a_sas_format_of_the_users_own_is_no_date(self):
        content = packages.encode("sas7bdat", {"cause": [1, 2], "seen": [0, 86400]},
                                  displays={"cause": "DTHCAUSE", "seen": "DTDATE9"})
        self.assertEqual(self.imported(self.write("data", content)), {"cause": [1, 2], "seen": [-3653, -3652]})

    def test_labels_make_a_status_of_1_and_2(self):
        table = self.write("data", packages.encode("dta", {"time": [2, 3, 5], "died": [1, 2, 1]},
                                                   {"died": {1: "Yes", 2: "No"}}))
        fit = self.fit(table, self.hazfit("init", table).stdout.replace("family: pspline", "family: constant"))
        self.assertNear(fit["baselines"][0]["parameters"], [2 / 10], 1e-6)

    def test_a_pipe_is_imported_and_leaves_nothing(self):
        for ranks in (1, 2):
            with subprocess.Popen(["gzip", "-c", self.write("a.csv", self.text)], stdout=subprocess.PIPE) as source:
                self.assertEqual(self.imported("-", stdin=source.stdout, ranks=ranks), self.columns)
        self.assertEqual(self.names(), ["a.csv", "c.h5", "model.yaml"])
        self.refused("fit", "-", "-m", "model.yaml", "-o", "fit.h5", saying=["pipe", "hazfit import"])

    def test_h5py_types(self):
        with h5py.File(self.folder / "p.h5", "w") as file:
            file["id"] = numpy.array([2**62 + 1, 2**62 + 2])
            file["flag"] = numpy.array([True, False])
            file["single"] = numpy.array([[0.5], [numpy.inf]], "f4")
            file["a/code"] = numpy.array([b"N\xeemes", b"007"])
            file["b/code"] = numpy.array([7, 200], "u1")
            file["records"] = numpy.array([(1.5, b"x"), (2.5, b"yz")], [("age", ">f8"), ("town", "S2")])
            file["knots"] = numpy.arange(5)
        self.assertEqual(self.imported("p.h5"),
                         {"id": [str(2**62 + 1), str(2**62 + 2)], "flag": [1, 0], "single": [0.5, numpy.inf],
                          "a_code": ["N\u00eemes", "007"], "b_code": [7, 200], "age": [1.5, 2.5], "town": ["x", "yz"]})
        self.check_specification(self.folder / "c.h5")

    def test_flags_settle_what_a_file_leaves_open(self):
        path = self.write("a.csv", "town;income\n\u0141\u00f3d\u017a;1.234\n".encode("cp1250"))
        self.assertEqual(self.imported(path, "--encoding", "windows-1250", "--decimal", "point", "--separator", ";"),
                         {"town": ["\u0141\u00f3d\u017a"], "income": [1.234]})
        self.refused("import", path, "-o", "c.h5", "--encoding", "klingon", saying="--encoding")

    def test_inputs_are_checked(self):
        path = self.write("a.csv", self.text)
        self.refused("import", path, "-o", path, saying="is an input")
        self.refused("import", path, "./a.csv", "-o", "c.h5", saying="twice")
        self.refused("import", path, self.write("b.csv", "id,time\n1,2\n"), "-o", "c.h5", saying=["b.csv", "'died'"])
        self.refused("import", "b.csv", path, "-o", "c.h5", saying=["a.csv", "'died'"])
        self.refused("import", self.write("b.csv", self.text + b"1,2\n"), "-o", "c.h5", ranks=3,
                     saying=f"b.csv, line {ROWS + 2}: has 2 fields")
        self.assertEqual(self.names(), ["a.csv", "b.csv", "model.yaml"])

    def test_truncated_files_are_refused(self):
        self.imported(self.write("a.csv", self.text))
        foreign = io.BytesIO()
        with h5py.File(foreign, "w") as file:
            file["time"] = self.columns["time"]
        forms = [gzip.compress(self.text), subprocess.check_output(["zstd", "-q"], input=self.text),
                 foreign.getvalue(), (self.folder / "c.h5").read_bytes(),
                 *(packages.encode(package, self.columns) for package in packages.CLOCKS)]
        for content in forms:
            cut = self.write("cut", content[:len(content) // 160 * 80])
            self.refused("import", cut, "-o", "d.h5", saying=["cut", "truncated"])
        self.refused("import", self.write("cut", self.text[:999] + bytes(512) + self.text[999:]), "-o", "d.h5",
                     saying="corrupt")

    def test_changed_cohorts_are_refused(self):
        self.imported(self.write("a.csv", self.text))
        fit = ["fit", "c.h5", "-m", "model.yaml", "-o", "fit.h5"]
        with h5py.File(self.folder / "c.h5", "r+") as file:
            file["columns/time"][ROWS - 1] += 1
        self.refused(*fit, ranks=3, saying=["column time", "checksum", "edited"])
        with h5py.File(self.folder / "c.h5", "r+") as file:
            del file["columns/time"].attrs["checksum"]
        self.hazfit(*fit)
        self.refused("import", "fit.h5", "-o", "d.h5", saying="not a hazfit cohort")
        with h5py.File(self.folder / "c.h5", "r+") as file:
            file.attrs["format_version"] = 3
        self.refused(*fit, saying=["too new", "version 3"])

    def test_a_corrupt_header_gets_one_line(self):
        whole = (HERE / "cohort-1.h5").read_bytes()
        for intact in (b"hazfit cohort", b"days since", b"femme"):
            damaged = self.write("damaged.h5", whole.replace(intact, intact.upper(), 1))
            message = self.refused("import", damaged, "-o", "c.h5", saying=["damaged.h5", "corrupt"])
            self.assertEqual(len(message.splitlines()), 1, message)

    def test_a_size_limit_leaves_the_earlier_file(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (100000, 100000))
        self.write("a.csv", self.text)
        simulate = ["simulate", "registry", "-n", 5000, "--seed", 1]
        for command, output in ((["import", "a.csv"], "c.h5"), (simulate, "c.h5"), (simulate, "c.csv")):
            earlier = self.write(output, "earlier")
            done = subprocess.run(harness.command(*command, "-o", output), cwd=self.folder, capture_output=True,
                                  text=True, preexec_fn=limit, timeout=60)
            self.assertEqual((done.returncode, done.stderr.count("hazfit: error:")), (1, 1), done.stderr)
            self.assertIn("File too large", done.stderr.splitlines()[-1])
            self.assertEqual(earlier.read_text(), "earlier")
        self.assertEqual(self.names(), ["a.csv", "c.csv", "c.h5", "model.yaml"])


if __name__ == "__main__":
    harness.main()
