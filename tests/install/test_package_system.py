"""A clone of the repository is built once. Its installed tree and its Debian package then work without it."""
import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import harness


def run(*words, **how):
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, **how)
    if done.returncode != 0:
        raise AssertionError(f"{words} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def make_repository(place):
    """The work tree as it stands, committed in a repository of its own, so that changes are tested before a commit."""
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=harness.SOURCE)
    for name in filter(lambda name: (harness.SOURCE / name).is_file(), listed.split("\0")):
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(harness.SOURCE / name, place / name)
    for words in ["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-m",
                                          "All"]:
        run("git", *words, cwd=place)


def compiler_settings():
    """Those of the build under test, so that its compiler cache, if it has one, serves the clone."""
    cache = (harness.BUILD / "CMakeCache.txt").read_text()
    return [f"-D{line}" for line in re.findall(r"^(?:CMAKE_C_COMPILER_LAUNCHER|HAZFIT_WERROR):.*", cache, re.M)]


class Packages(harness.Case):
    @classmethod
    def setUpClass(cls):
        if not (harness.SOURCE / ".git").exists() or not shutil.which("dpkg-shlibdeps"):
            raise unittest.SkipTest("needs a git checkout and Debian's packaging tools")
        root = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, root)
        clone, build = root / "clone", root / "clone" / "build"
        make_repository(root / "origin")
        run("git", "clone", (root / "origin").as_uri(), clone)
        run("cmake", "-S", clone, "-B", build, "-DHAZFIT_TESTS=OFF", *compiler_settings())
        run("cmake", "--build", build, "--parallel", os.cpu_count(), env={**os.environ, "CCACHE_BASEDIR": str(clone)})
        run("cmake", "--install", build, "--prefix", root / "installed")
        run("cpack", "-B", root / "packages", cwd=build)
        cls.package = next((root / "packages").glob("hazfit_*.deb"))
        run("dpkg-deb", "--extract", cls.package, root / "unpacked")
        cls.moved = (root / "installed").rename(root / "moved elsewhere")
        cls.prefixes = [cls.moved, root / "unpacked" / "usr"]
        cls.old_places = [str(clone), str(root / "installed")]
        shutil.rmtree(clone)

    def test_the_main_job_runs(self):
        for prefix in self.prefixes:
            with self.subTest(prefix.name):
                program = prefix / "bin" / "hazfit"
                run(program, "simulate", "registry", "-n", 9000, "--seed", 1, "-o", "cohort.h5", cwd=self.folder)
                run("mpirun", "-n", 2, program, "fit", "cohort.h5", "-m", harness.MODELS / "registry.yaml", "-o",
                    "installed.h5", cwd=self.folder)
                run(program, "report", "installed.h5", "-o", "report.html", cwd=self.folder)
                installed = json.loads(run(program, "summary", "installed.h5", "--json", cwd=self.folder))
                self.assertNear(installed["loglik"], self.fit("cohort.h5", harness.MODELS / "registry.yaml")["loglik"],
                                1e-6)

    def check_example(self, *words, **how):
        """2 deaths in 40 years against 4 in 20: the ratio is 4, its error sqrt(1/2 + 1/4), and survival exp(-1)."""
        printed = run(*words, self.folder / "example.h5", **how)
        self.assertIn("smoker=yes: hazard ratio 4.0000, standard error of its logarithm 0.8660\n", printed)
        self.assertIn("alive after 5 years: 0.3679", printed)
        self.assertEqual(self.summary("example.h5")["subjects"], 10)

    def test_an_outside_project_links_the_library(self):
        for prefix in self.prefixes:
            with self.subTest(prefix.name):
                build = self.folder / prefix.name
                run("cmake", "-S", prefix / "share/doc/hazfit/docs/examples/c", "-B", build,
                    f"-DCMAKE_PREFIX_PATH={prefix}")
                run("cmake", "--build", build)
                self.check_example("mpirun", "-n", 3, build / "survival")

    def test_pkg_config_serves_c_and_the_headers_serve_cxx(self):
        prefix = self.prefixes[1]
        folder = next(prefix.rglob("pkgconfig"))
        flags = run("pkg-config", "--cflags", "--libs", "hazfit",
                    env={**os.environ, "PKG_CONFIG_PATH": str(folder)}).split()
        run("cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror",
            harness.SOURCE / "docs/examples/c/survival.c", "-o",
            self.folder / "survival", *flags, "-lm")
        self.check_example(self.folder / "survival", env={**os.environ, "LD_LIBRARY_PATH": str(folder.parent)})
        run("c++", "-fsyntax-only", "-DOMPI_SKIP_MPICXX", *flags, "-x", "c++", prefix / "include/hazfit/hazfit.h")

    def test_the_library_exports_exactly_what_the_headers_declare(self):
        library, headers = next(self.moved.rglob("libhazfit.so")), self.moved / "include" / "hazfit"
        self.assertIn("soname: [libhazfit.so.1]", run("readelf", "--dynamic", library))
        declared = re.findall(r"^HZ_API [^(]*\b(hz_\w+)\(", "".join(map(Path.read_text, headers.iterdir())),
                              re.MULTILINE)
        self.assertEqual(set(run("nm", "--dynamic", "--defined-only", "--format=just-symbols", library).split()),
                         set(declared))
        included = re.findall(r"<hazfit/(\w+\.h)>", (headers / "hazfit.h").read_text())
        self.assertEqual({*included, "hazfit.h"}, {header.name for header in headers.iterdir()})

    def test_the_tree_is_whole_and_names_no_old_place(self):
        for prefix in self.prefixes:
            for name in ("man/man1/hazfit.1", "bash-completion/completions/hazfit", "hazfit/data-schema/result.yaml",
                         "doc/hazfit/data-schema/README.md"):
                self.assertTrue((prefix / "share" / name).is_file(), name)
            model = self.write("model.yaml", "")
            calls = run(prefix / "bin" / "hazfit-submit", "--dry-run", model, "-m", model, "-o", "results")
            self.assertIn(str(prefix / "share/hazfit/jobs/fit.sbatch"), calls.replace("\\", ""))
            found = run("bash", "-c", 'HAZFIT_JOBS=$0; source "$0/common.sh"; prepare; echo "$program"',
                        prefix / "share/hazfit/jobs")
            self.assertEqual(found.strip(), str(prefix / "bin" / "hazfit"))
            self.assertEqual([path for path in prefix.rglob("*") if path.is_file()
                              and any(place.encode() in path.read_bytes() for place in self.old_places)], [])

    def test_the_package_depends_on_every_library_that_it_links(self):
        depends = run("dpkg-deb", "--field", self.package, "Depends")
        names = set(re.findall(r"(?:^|[,|] )([\w.+-]+)", depends))
        self.assertIn("openmpi-bin", names)
        program = self.prefixes[1] / "bin" / "hazfit"
        for library in re.findall(r"NEEDED.*\[(.*)\]", run("readelf", "--dynamic", program)):
            owners = {line.split(":")[0] for line in run("dpkg-query", "--search", f"*/{library}").splitlines()}
            # libopenblas0 stands for its variants, such as libopenblas0-pthread.
            self.assertTrue(any(owner.startswith(tuple(names)) for owner in owners), f"{library} against {depends}")


if __name__ == "__main__":
    harness.main()
