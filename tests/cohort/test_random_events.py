"""Events on random graphs, against a likelihood whose states remember which events have happened."""
import numpy as np
from scipy.linalg import expm

import harness

NOT_YET, EXACT, SEEN_BY, DEATH = range(4)


def random_model(random):
    """Rates on a graph without cycles, and events as (states, exact). Two states absorb, each with its own event."""
    living = int(random.integers(2, 6))
    rates = np.zeros((living + 2, living + 2))
    for state in range(1, living + 2):
        origins = min(state, living)
        rates[:origins, state] = (random.random(origins) < 0.4) | (np.arange(origins) == random.integers(origins))
    rates[:living, living] = 1
    rates *= np.round(random.uniform(0.05, 0.3, rates.shape), 3)
    reach = np.linalg.matrix_power(np.eye(len(rates)) + rates, len(rates)) > 0
    sets = {frozenset(np.flatnonzero(reach[first, :living])) for first in random.integers(1, living, 3)}
    events = [(states, place == 1) for place, states in enumerate(sorted(sets, key=sorted))]
    return rates, events + [({living}, True), ({living + 1}, True)]


def random_row(random, rates, events):
    """(status, after, by) for each event, from a path seen at whole years. Follow-up for each may end early."""
    state, time, end, entered = 0, 0.0, float(random.integers(3, 9)), {}
    while rates[state].any():
        time += random.exponential(1 / rates[state].sum())
        if time > end:
            break
        state = random.choice(len(rates), p=rates[state] / rates[state].sum())
        for event, (states, _) in enumerate(events):
            if state in states:
                entered.setdefault(event, time)
    end, row = min(time, end), []
    for event, (_, exact) in enumerate(events):
        last = end if event >= len(events) - 2 or random.random() < 0.3 else float(random.integers(int(end) + 1))
        time = entered.get(event, np.inf)
        row.append((0, last, last) if time > last else (1, time, time) if exact else
                   (1, np.floor(time), min(np.ceil(time), last)))
    return row


def likelihood(rates, events, rows):
    nodes, moves = [(0, 0)], []
    for origin, (state, memory) in enumerate(nodes):
        for target in np.flatnonzero(rates[state]):
            node = (target, memory | sum(1 << event for event, (states, _) in enumerate(events) if target in states))
            nodes += [node] * (node not in nodes)
            moves.append((origin, nodes.index(node), rates[state, target]))
    jumps = np.zeros((len(nodes), len(nodes)))
    for origin, target, rate in moves:
        jumps[origin, target] = rate
    generator, total = jumps - np.diag(jumps.sum(axis=1)), 0.0
    for row in rows:
        sightings = []
        for event, (status, after, by) in enumerate(row):
            exact = DEATH if event >= len(events) - 2 else EXACT
            sightings += ([(by, exact, event)] if status and after == by else
                          [(after, NOT_YET, event)] + [(by, SEEN_BY, event)] * status)
        vector, now = np.eye(len(nodes))[0], 0.0
        for time, kind, event in sorted(sightings):
            happened = np.array([memory >> event & 1 for _, memory in nodes])
            vector, now = vector @ expm(generator * (time - now)) if time > now else vector, time
            vector = (vector * (1 - happened) if kind == NOT_YET else vector * happened if kind == SEEN_BY else
                      (vector * (1 - happened)) @ jumps * happened)
        total += np.log(vector.sum())
    return total


def model_text(rates, events):
    lines = [f"states: [{', '.join(f's{state}' for state in range(len(rates)))}]", "data:", "  events:"]
    lines += [f"    - {{into: [{', '.join(f's{state}' for state in states)}], status: d{event}, after: l{event}, "
              f"by: r{event}}}" for event, (states, _) in enumerate(events)]
    lines += ["transitions:"] + [f"  s{a} -> s{b}: {{baseline: {{family: constant, initial: [{rates[a, b]}]}}}}"
                                 for a, b in zip(*np.nonzero(rates))]
    return "\n".join(lines)


class RandomEvents(harness.Case):
    def test_records_have_the_likelihood_of_their_rows(self):
        for seed in range(12):
            random = np.random.default_rng(seed)
            rates, events = random_model(random)
            rows = [random_row(random, rates, events) for _ in range(60)]
            header = ",".join(f"d{event},l{event},r{event}" for event in range(len(events)))
            table = self.write("rows.csv", "\n".join(
                [header] + [",".join(repr(float(cell)) for event in row for cell in event) for row in rows]))
            with self.subTest(seed=seed):
                fit = self.fit(table, model_text(rates, events), "--max-iter", 0)
                self.assertNear(fit["loglik"], likelihood(rates, events, rows), 1e-7)


if __name__ == "__main__":
    harness.main()
