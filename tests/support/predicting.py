"""What the tests of predictions share: the program's table as a dictionary, and fits that are set rather than made."""
import csv
import io
import math
from collections import namedtuple

import harness

Row = namedtuple("Row", "estimate lower upper")
EVENTS = """
data:
  entry: entry
  events:
    - {into: ill, status: ill, after: last, by: first}
    - {into: dead, status: dead, at: exit}
"""
# Enough for a model to be evaluated on: times from 0 to 20, and every kind of covariate.
COHORT = "entry,ill,last,first,dead,exit,x,sex,born,stroke,region\n" + "".join(
    f"{i % 3},{i % 2},{4 + i % 5},{10 + i % 4},{int(i % 7 < 4)},{15 + i % 6},{i % 9 / 4 - 1},{'FM'[i % 5 % 2]},"
    f"{1900 + i % 11},{'' if i % 3 else 3 + i % 4},r{i % 10}\n" for i in range(60))
# Each event names one state, which the next one leaves.
STAGES = """
states: [well, mild, severe, dead]
data:
  events:
    - {into: mild, status: mild, after: last_well, by: first_mild}
    - {into: severe, status: severe, after: last_mild, by: first_severe}
    - {into: dead, status: dead, at: exit}
baseline: {family: constant, initial: [0.1]}
transitions: {well -> mild: , mild -> severe: , well -> dead: , mild -> dead: , severe -> dead: }
"""


def illness_death(onset, death, ill_death, more="reference: zero"):
    return (f"states: [healthy, ill, dead]{EVENTS}{more}\ntransitions:\n  healthy -> ill: {{{onset}}}\n"
            f"  healthy -> dead: {{{death}}}\n  ill -> dead: {{{ill_death}}}\n")


def baseline(family, *initial, more=""):
    return f"baseline: {{family: {family}, initial: {list(initial)}{more}}}"


def number(text):
    return float(text) if text else math.nan


def parse(text):
    """By quantity, start, target, from and to, and then the profile if there is one."""
    table = {}
    for quantity, start, target, *cells in list(csv.reader(io.StringIO(text)))[1:]:
        key = (quantity, start, target, float(cells[0]), float(cells[1]), *cells[5:])
        assert key not in table, key
        table[key] = Row(*map(number, cells[2:5]))
    return table


class Case(harness.Case):
    def evaluate(self, model, table=COHORT):
        """Writes fit.h5 at the model's initial values."""
        model = self.write("model.yaml", model) if isinstance(model, str) else model
        table = self.write("cohort.csv", table) if isinstance(table, str) else table
        self.hazfit("fit", table, "-m", model, "-o", "fit.h5", "--max-iter", 0)

    def predict(self, *options, **how):
        done = self.hazfit("predict", "fit.h5", *options, **how)
        self.messages = done.stderr
        return parse(done.stdout)

    def estimates(self, *options):
        return {key: row.estimate for key, row in self.predict(*options, "--draws", 0).items()}

    def assertTable(self, actual, expected, tolerance):
        """Every entry of `expected`, to a tolerance that is relative for those above one."""
        self.assertTrue(expected)
        for key, value in expected.items():
            self.assertLessEqual(abs(actual[key] - value), tolerance * max(1, abs(value)), (key, actual[key], value))
