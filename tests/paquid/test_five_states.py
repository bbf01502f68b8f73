"""The 40 Paquid men of Joly et al. 2009, appendix B, against the likelihood of its appendix A."""
import harness

MODEL = harness.MODELS / "five-state-fixed.yaml"


class FiveStates(harness.Case):
    def test_subject_by_subject(self):
        expected = harness.reference("five-state")
        table = harness.data("paquid-40-men.csv")
        self.assertNear(self.fit(table, MODEL, "--max-iter", 0)["loglik"], expected["loglik"], 1e-7)
        header, *rows = table.read_text().splitlines()
        alone = [self.fit(self.write("one.csv", f"{header}\n{row}\n"), MODEL, "--max-iter", 0) for row in rows]
        self.assertNear([fit["loglik"] for fit in alone], expected["loglik_by_subject"], 1e-7)


if __name__ == "__main__":
    harness.main()
