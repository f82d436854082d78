"""A number by group. No Qt."""

from reprnum_gui.charts.chart import Chart, bar_chart
from solver import AgeProfile, Model, NumberResult
from solver.model import parts_of
from solver.reproduction import Profiles

CASES, CAUSES, PAIRS = "New cases, by group", "Who infects, by group", "Who infects whom, by group"
AXES = {CASES: "% of new cases", CAUSES: "% of new cases that they cause", PAIRS: "% of new cases"}
MOST_BARS = 16


def titles(model: Model, result: NumberResult) -> list[str]:
    """A result that was read from a file cannot tell who infects whom."""
    if not (result.value and any(model.compartments[name].groups for name in model.compartments)):
        return []
    return [CASES, CAUSES, *[PAIRS] * (result.who_infects_whom is not dict)]


def group_chart(model: Model, title: str, result: NumberResult) -> Chart:
    """A compartment that is not split stands for itself."""
    names = {
        part: ", ".join(groups.values()) or name
        for name in model.compartments
        for part, groups in parts_of(model, name).items()
    }
    if title == PAIRS:
        shares = [
            (f"{names[cause]} → {names[case]}", share) for (cause, case), share in result.who_infects_whom().items()
        ]
    else:
        profiles = result.births if title == CASES else result.transmission
        shares = [(names[part], one.at_zero + one.integral()) for part, one in profiles.items()]
    bars: dict[str, float] = {}
    for name, share in shares:
        bars[name] = bars.get(name, 0.0) + 100 * share
    return bar_chart(title, AXES[title], _leading(bars) if title == PAIRS or len(bars) > MOST_BARS else bars)


def _leading(bars: dict[str, float]) -> dict[str, float]:
    ranked = sorted(bars.items(), key=lambda bar: -bar[1])
    if len(ranked) <= MOST_BARS:
        return dict(ranked)
    rest = ranked[MOST_BARS - 1 :]
    return dict(ranked[: MOST_BARS - 1]) | {f"the {len(rest):,} others": sum(share for _, share in rest)}


def added_up(model: Model, profiles: Profiles) -> Profiles:
    """Over the groups of each compartment."""
    parts = {name: [profiles[one] for one in parts_of(model, name) if one in profiles] for name in model.compartments}
    return {
        name + ", all groups" * bool(model.compartments[name].groups): AgeProfile.total(own)
        for name, own in parts.items()
        if own
    }
