"""The R package builds, passes R's checks with its tests, examples and vignette, and runs the manual's examples."""
import re

import harness
import r_package

# What would need the network.
OFFLINE = {"_R_CHECK_CRAN_INCOMING_REMOTE_": "false", "_R_CHECK_SYSTEM_CLOCK_": "false"}


class Package(r_package.Case):
    packages = r_package.Case.packages + ["glmnet", "haven", "knitr", "markdown", "mice", "msm", "survival", "testthat",
                                          "tibble"]

    def test_the_source_tarball_passes_the_checks_of_cran(self):
        self.r("R", "CMD", "build", r_package.PACKAGE)
        (self.folder / "repository" / "src" / "contrib").mkdir(parents=True)
        self.write("repository/src/contrib/PACKAGES", "")
        profile = self.write("profile.R", f"options(repos = c(CRAN = 'file://{self.folder}/repository'))")
        output = self.r("R", "CMD", "check", "--as-cran", "--no-manual", *self.folder.glob("hazfit_*.tar.gz"),
                        env={**OFFLINE, "R_PROFILE_USER": str(profile), "_R_CHECK_TESTS_NLINES_": "0"})
        self.assertNotRegex(output, "WARNING|ERROR")
        self.assertRegex((self.folder / "hazfit.Rcheck" / "tests" / "testthat.Rout").read_text(),
                         r"FAIL 0 \| WARN 0 \| SKIP 0 \| PASS \d\d")

    def test_the_examples_of_the_readme_and_the_manual_run(self):
        self.install()
        for page in ("README.md", "docs/r.md"):
            code = re.findall(r"^```r\n(library.*?)^```", (harness.SOURCE / page).read_text(), re.M | re.S)
            self.assertIn("life_expectancy", self.r("Rscript", self.write("example.R", code[0])))


if __name__ == "__main__":
    harness.main()
