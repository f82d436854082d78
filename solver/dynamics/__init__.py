"""What happens next: one imported case, the long run, and the course over time."""

from solver.dynamics.course import SECTIONS, Run, Seed
from solver.dynamics.endemic_state import Endemic, long_run, mean_age, used_up
from solver.dynamics.imported_case import one_case

__all__ = ["SECTIONS", "Endemic", "Run", "Seed", "long_run", "mean_age", "one_case", "used_up"]
