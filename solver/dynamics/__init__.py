"""What happens next: one imported case, the long run, and the course over time."""

from solver.dynamics.course import SECTIONS, Run
from solver.dynamics.long_run import Endemic, long_run, mean_age
from solver.dynamics.one_case import one_case

__all__ = ["SECTIONS", "Endemic", "Run", "long_run", "mean_age", "one_case"]
