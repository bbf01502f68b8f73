"""Paths that MPI-IO cannot take as they are: long ones, and those with a colon."""
import harness

MODEL = harness.MODELS / "registry.yaml"
# Open MPI's two implementations. MPICH has ROMIO alone, and ignores these.
OMPIO, ROMIO = {"OMPI_MCA_io": "ompio"}, {"OMPI_MCA_io": "^ompio"}


class Paths(harness.Case):
    def test_cohorts_are_written_and_read_on_two_ranks(self):
        draw = ["simulate", "registry", "-n", 5000, "-o"]
        self.hazfit(*draw, "plain.h5")
        expected = self.fit("plain.h5", MODEL, "--max-iter", 0)["loglik"]
        for folder, name, env in [("d" * 244, "cohort.h5", OMPIO), ("long name", "n" * 252 + ".h5", OMPIO),
                                  ("at 10:30", "ufs:cohort.h5", ROMIO)]:
            with self.subTest(folder[:10]):
                (self.folder / folder).mkdir()
                self.hazfit(*draw, f"{folder}/{name}", ranks=2, env=env)
                fit = self.fit(f"{folder}/{name}", MODEL, "--max-iter", 0, ranks=2, env=env)
                self.assertEqual(fit["loglik"], expected)
                self.assertEqual([path.name for path in (self.folder / folder).iterdir()], [name])


if __name__ == "__main__":
    harness.main()
