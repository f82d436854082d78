"""Questions that take many solves: sweeps, thresholds, drivers, uncertainty and scenarios."""

from solver.studies.allocation import Allocation, AllocationOutcome, allocate, with_coverage
from solver.studies.batch import Batch, Points, Status, evaluate
from solver.studies.catalogue import (
    KINDS,
    Analyses,
    Outcome,
    Outcomes,
    Plan,
    fingerprint,
    is_current,
    run_analysis,
    with_references_renamed,
    with_values_rewritten,
)
from solver.studies.drivers import Drivers, DriversOutcome
from solver.studies.elasticities import to_parameter
from solver.studies.options import Option, Options, OptionsOutcome
from solver.studies.parallel import all_cores
from solver.studies.scenarios import AS_IT_STANDS, Comparison, ComparisonOutcome, Scenario, Scenarios, variants
from solver.studies.sweeps import Span, Sweep, SweepOutcome, grid
from solver.studies.thresholds import Threshold, ThresholdOutcome, threshold
from solver.studies.uncertainty import Doubt, Uncertainty, UncertaintyOutcome, uncertain_tables

__all__ = [
    "AS_IT_STANDS",
    "KINDS",
    "Allocation",
    "AllocationOutcome",
    "Analyses",
    "Batch",
    "Comparison",
    "ComparisonOutcome",
    "Doubt",
    "Drivers",
    "DriversOutcome",
    "Option",
    "Options",
    "OptionsOutcome",
    "Outcome",
    "Outcomes",
    "Plan",
    "Points",
    "Scenario",
    "Scenarios",
    "Span",
    "Status",
    "Sweep",
    "SweepOutcome",
    "Threshold",
    "ThresholdOutcome",
    "Uncertainty",
    "UncertaintyOutcome",
    "all_cores",
    "allocate",
    "evaluate",
    "fingerprint",
    "grid",
    "is_current",
    "run_analysis",
    "threshold",
    "to_parameter",
    "uncertain_tables",
    "variants",
    "with_coverage",
    "with_references_renamed",
    "with_values_rewritten",
]
