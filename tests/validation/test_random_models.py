"""A quick part of the campaign, with every seed that has ever shown a fault."""

import pytest

from tests.validation import checks

FIRST_SEEDS = {
    checks.against_dense: 30,
    checks.against_exponentials: 30,
    checks.open_clocks: 15,
    checks.invasion: 12,
    checks.invariances: 20,
    checks.other_accuracies: 15,
    checks.against_cohorts: 8,
    checks.as_typed_out: 10,
    checks.with_all_parts: 8,
    checks.against_individuals: 12,
}
HARD_SEEDS = {
    checks.as_typed_out: [137],  # a group that sustains itself, and does not meet those counted
    checks.against_individuals: [154],  # a force that is a mild loss
    checks.against_dense: [1883],  # where Arnoldi's method fails in the reference
    checks.against_exponentials: [
        263,
        314,
        2072,
    ],  # births that die out; marked steps of very different size; a rate of 0
    checks.open_clocks: [93, 219],  # underflow; a loop that only a zero rate closes
    checks.invasion: [68, 332, 383],  # age groups that do not mix
}
# Other seeds of these take up to a minute, or give a model that the check does not apply to.
QUICK_SEEDS = {
    checks.as_stages: [0, *range(2, 9)],
    checks.as_a_narrow_window: [11, 12, 24, 25],
    checks.grows_as_computed: [1, 4, 5],
    checks.settles_and_conserves: [0, 1],
}
CASES = [(check, seed) for check, count in FIRST_SEEDS.items() for seed in (*range(count), *HARD_SEEDS.get(check, ()))]
CASES += [(check, seed) for check, seeds in QUICK_SEEDS.items() for seed in seeds]


@pytest.mark.parametrize(("check", "seed"), CASES, ids=lambda value: getattr(value, "__name__", value))
def test_random_model(check, seed):
    status = check(seed).status
    if status == "skipped":
        pytest.skip("There is no reference value for this model.")
    assert status != "inaccurate"


def test_a_tail_that_is_too_slow_to_cut_is_within_its_estimate():
    assert checks.open_clocks(314).error < 1e-7
