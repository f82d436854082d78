"""Many random models: python -m tests.validation.campaign --models 3000"""

import argparse
import time
import warnings
from collections import Counter

from tests.validation.checks import CHECKS, Outcome

SLOW = 5.0  # seconds for one check, its reference included


def run(check, seeds):
    """Prints each model that is not in order, then a summary. Gives the number of faults."""
    outcomes = []
    for seed in seeds:
        start, remark = time.process_time(), ""
        try:
            outcome = check(seed)
        except Exception as error:
            outcome, remark = Outcome("fault"), f"{type(error).__name__}: {error}"
        seconds = time.process_time() - start
        if outcome.status in ("fault", "inaccurate") or seconds > SLOW:
            print(f"  {check.__name__}({seed}): {outcome.status}, {seconds:.1f} s. {remark}", flush=True)
        outcomes.append(outcome)
    counts = Counter(outcome.status for outcome in outcomes)
    worst = max((outcome.error for outcome in outcomes if outcome.status == "ok"), default=0)
    print(f"{check.__name__}: {dict(counts)}; largest relative error of an ok value {worst:.1e}", flush=True)
    return counts["fault"]


def main():
    by_name = {check.__name__: check for check in CHECKS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=3000, help="shared among the checks")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--checks", nargs="+", choices=by_name, default=list(by_name))
    options = parser.parse_args()
    warnings.simplefilter("error")
    parts = {by_name[name]: CHECKS[by_name[name]] for name in options.checks}
    counts = {check: round(options.models * part / sum(parts.values())) for check, part in parts.items()}
    faults = sum(run(check, range(options.first_seed, options.first_seed + count)) for check, count in counts.items())
    return int(faults > 0)


if __name__ == "__main__":
    raise SystemExit(main())
