"""Small cohorts and models for the tests of result files, checkpoints and faults."""
import h5py
import numpy as np

import harness

REGISTRY = harness.MODELS / "registry.yaml"


def survival_model(baseline, covariates="[x, group]", more=""):
    return (f"states: [alive, dead]\ndata: {{id: id, events: [{{into: dead, status: died, at: time}}]}}\n{more}\n"
            f"transitions:\n  alive -> dead: {{covariates: {covariates}, baseline: {baseline}}}\n")


class Case(harness.Case):
    def registry(self, subjects, seed=1, name="cohort.h5"):
        self.hazfit("simulate", "registry", "-n", subjects, "--seed", seed, "-o", name)
        return name

    def survival(self, subjects=400, sites=12):
        """Writes deaths.csv, with Weibull times censored at 8, and returns its columns."""
        random = np.random.default_rng(5)
        x, group = random.normal(50, 10, subjects), random.integers(2, size=subjects)
        time = 6 * (random.exponential(size=subjects) / np.exp(0.03 * (x - 50) + 0.5 * group)) ** (1 / 1.5)
        died, time = (time < 8).astype(int), np.minimum(time, 8)
        self.write("deaths.csv", "id,time,died,x,group,site\n" + "".join(
            f"person{i:05},{time[i]:.17g},{died[i]},{x[i]:.17g},{'ab'[group[i]]},s{i % sites}\n"
            for i in range(subjects)))
        return time, died, x, group

    def contents(self, name, but=("provenance", "run")):
        """The bytes of every dataset and attribute outside the groups `but`."""
        found = {}

        def note(path, item):
            if path.split("/")[0] not in but:
                found.update({f"{path}@{key}": np.asarray(value).tobytes() for key, value in item.attrs.items()})
                if isinstance(item, h5py.Dataset):
                    found[path] = item[:].tobytes()

        with h5py.File(self.folder / name, "r") as file:
            file.visititems(note)
        return found

    def assertSameResult(self, name, other):
        ours, theirs = self.contents(name), self.contents(other)
        self.assertEqual([key for key in {*ours, *theirs} if ours.get(key) != theirs.get(key)], [])

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())
