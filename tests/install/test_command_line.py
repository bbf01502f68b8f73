"""Slips on the command line are named, and never read as something else."""
import harness


class CommandLine(harness.Case):
    def test_slips_are_named(self):
        for words, cause in [("", "no command"), ("fitt", "'fitt' is not a command"),
                             ("fit a.csv -m m.yaml -output=fit.h5", "Write --output"),
                             ("fit a.csv -m -o fit.h5", "-m needs a value"),
                             ("fit a.csv -m m.yaml", "--output FIT.h5 is missing"),
                             ("fit a.csv -m m.yaml -o a.h5 -o b.h5", "given twice"),
                             ("summary a.h5 --jsn", "no option '--jsn'"), ("summary a.h5 --json=no", "takes no value"),
                             ("summary a.h5 b.h5", "'b.h5' is one argument too many")]:
            with self.subTest(words):
                self.refused(*words.split(), saying=cause)

    def test_values_may_be_attached_or_start_with_a_dash(self):
        self.hazfit("simulate", "-n5", "--seed=2", "-o", "-5.csv", "--", "registry")
        self.assertEqual(len((self.folder / "-5.csv").read_text().splitlines()), 6)

    def test_help_may_come_before_the_command(self):
        self.assertIn("Usage: hazfit sweep", self.hazfit("help", "sweep").stdout)


if __name__ == "__main__":
    harness.main()
