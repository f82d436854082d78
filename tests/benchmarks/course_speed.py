"""Runs over time, beside scipy with a hand-written right-hand side: python -m tests.benchmarks.course_speed"""

import numpy as np
from scipy.integrate import odeint

from reprnum_gui.files.examples import bundled_path
from reprnum_gui.files.storage import load
from solver import read_model, simulate
from tests.benchmarks.solver_speed import timed

DAYS = np.arange(366.0)
SEEDED = 1e-6
TOLERANCES = 10.0 ** -np.arange(4, 12, 0.5)


def seir(bands):
    """The model, and a year of it by hand at a given tolerance."""
    edges = np.linspace(0, 85, bands + 1)
    people = 6e7 / bands * np.linspace(1.3, 0.7, bands)
    contacts = 0.3 + 5 * np.exp(-np.abs(np.subtract.outer(edges[1:], edges[1:])) / 4)
    contacts *= 0.4 / np.abs(np.linalg.eigvals(contacts)).max()
    by_age = {"edges": edges.tolist(), "age_unit": "year"}
    model = read_model(
        {
            "clocks": {"age": "85 * year"},
            "tables": {"N": {"kind": "counts", "values": people.tolist(), **by_age}},
            "matrices": {"C": {"kind": "contacts", "population": "N", "values": contacts.tolist(), **by_age}},
            "compartments": {
                "S": {"clock": "age", "infected": False, "profile": "N(a)"},
                "E": {"clock": "age"},
                "I": {"clock": "age"},
                "R": {"clock": "age", "infected": False},
            },
            "arrows": {
                "infection": {"kind": "infect", "from": "S", "to": "E", "by": "I", "rate": "C(a, x)"},
                "onset": {"kind": "move", "from": "E", "to": "I", "rate": 1 / 3},
                "recovery": {"kind": "move", "from": "I", "to": "R", "rate": 1 / 5},
            },
        }
    )
    matrix = contacts / people

    def slopes(state, _):
        s, e, i, _ = state.reshape(4, bands)
        infections, onsets, recoveries = s * (matrix @ i), e / 3, i / 5
        return np.concatenate([-infections, infections - onsets, onsets - recoveries, recoveries])

    start = np.concatenate([(1 - SEEDED) * people, 0 * people, SEEDED * people, 0 * people])
    return model, tuple(edges * 365.25), lambda rtol: odeint(slopes, start, DAYS, rtol=rtol, atol=rtol)


def median_times(*works, repeats=31):
    """Taken in turns, since the machine's speed drifts."""
    return np.median([[timed(work)[1] for work in works] for _ in range(repeats)], axis=0)


def against_odeint(bands):
    model, edges, by_hand = seir(bands)
    settings = {"duration": 365, "ageing": False, "bands": edges, "seed": {"from": "S", "to": "I", "share": SEEDED}}
    exact, run = by_hand(1e-12), simulate(model, settings)

    def error(levels):
        return (np.abs(levels - exact).max(axis=0) / exact.max(axis=0)).max()

    own = error(np.hstack([run.levels[name] for name in "SEIR"]))
    rtol = next(one for one in TOLERANCES if error(by_hand(one)) <= own)
    ours, theirs = median_times(lambda: simulate(model, settings), lambda: by_hand(rtol))
    print(f"{bands:5}  {1e3 * ours:9.1f}  {own:5.0e}  {run.error:8.0e}  {1e3 * theirs:11.1f}  {ours / theirs:5.1f}")


def main():
    print("bands  time (ms)  error  estimate  odeint (ms)  ratio")
    for bands in (16, 85):
        against_odeint(bands)
    rubella = load(bundled_path("rubella")).project.model
    run, seconds = timed(lambda: simulate(rubella, {"duration": 50, "start": "endemic", "bands": [0, 15, 45, 75]}))
    print(f"Fifty years of rubella, with ageing: {seconds:.1f} s, with an estimate of {run.error:.0e}")


if __name__ == "__main__":
    main()
