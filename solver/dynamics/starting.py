"""The state at time 0: a steady state laid out in rows and columns, and the seed."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from solver.dynamics.ages import integrals
from solver.dynamics.course import Seed
from solver.dynamics.endemic_state import SteadyFlows
from solver.dynamics.routes import is_leaving, on_arrival, routes_of
from solver.dynamics.state import Sheet, State
from solver.dynamics.waits import Wait, is_scheduled
from solver.formulas.instants import instant_in, share_taken
from solver.formulas.landmarks import landmarks_of
from solver.formulas.operations import add
from solver.formulas.terms import ONE, ZERO, Constant, Term, evaluate
from solver.model.bound import BoundModel
from solver.model.groups import agree, is_among, parts_of
from solver.model.parts import Model
from solver.piecewise.chebyshev import Array, finite_part
from solver.piecewise.mesh import Piecewise
from solver.problems import Place, error_at
from solver.reproduction.populations import growing_people
from solver.reproduction.results import AgeProfile
from solver.reproduction.steady_state import Background

MOST_TAIL_ROWS = 1000


def fill(state: State, origin: Background) -> None:
    model, flows = state.ledger.model, None
    for name in model.compartments:
        if (level := origin.levels.get(name, ZERO)) == ZERO:
            continue
        sheet, clock = state.sheets[model.clock_of(name)], origin.bound.clock_of(name)
        masses = np.array([origin.number_in(level, clock)]) if not sheet.axis.clock else _masses(origin, level, sheet)
        rows = state.rows_of(name)[:, int(sheet.axis.is_running) :]
        if name in state.rules.waits:
            flows = flows or SteadyFlows(origin.bound, origin.states[0])
            rows[1:] = _by_time_since(name, state.rules.waits[name], sheet, origin, flows) * masses
        else:
            rows[0] = masses


def _masses(origin: Background, level: Term, sheet: Sheet) -> Array:
    axis = sheet.axis
    if not axis.is_running and not np.array_equal(axis.ages, (axis.edges[:-1] + axis.edges[1:]) / 2):
        return np.asarray(evaluate(level, axis.ages).clip(0) * axis.widths)  # Gauss's rule
    cuts = landmarks_of(level, "a", 0.0, float(axis.edges[-1])).cuts
    return integrals(level, sheet.edges, np.append(origin.states[0].grid.meshes[axis.clock], cuts)).clip(0)


def _by_time_since(name: str, wait: Wait, sheet: Sheet, origin: Background, flows: SteadyFlows) -> Array:
    """The share of each column that is in each row but the first. The last row takes in all longer times."""
    survival, width = wait.stay.survival, wait.width
    lumped = (wait.rows - 2) * width
    growths = math.log(max(survival.edges[-1] / lumped, 1)) * wait.rows
    tail = np.geomspace(lumped, max(survival.edges[-1], lumped + width), 2 + min(int(growths), MOST_TAIL_ROWS))
    times = np.append(width * np.arange(wait.rows - 2), tail)
    middles = (times[:-1] + times[1:]) / 2
    left = np.append(wait.survivors[1:-1], survival.remaining(np.zeros(1), middles[wait.rows - 2 :]))
    lost = _other_losses(name, origin)
    if sheet.axis.clock:
        ages = (sheet.edges[:-1] + sheet.edges[1:]) / 2
        spared = np.exp(np.minimum(lost((ages - middles[:, None]).clip(0)) - lost(ages), 0))
        shape = _arrived(name, origin.bound.model, flows, sheet.edges, times) * spared * left[:, None]
    else:
        shape = (np.diff(times) * left * np.exp(-lost(middles)))[:, None]
    shape = np.add.reduceat(shape, np.arange(wait.rows - 1))
    shape[0] += 1e-300
    return np.asarray(shape / shape.sum(axis=0))


def _other_losses(name: str, origin: Background) -> Callable[[Array], Array]:
    """Those that a wait leaves out, added up along the age or, with none, along the time."""
    bound, steady = origin.bound, origin.states[0]
    own = [one for one in routes_of(bound) if one.arrow.source == name and not on_arrival(one)]
    losses = [one for one in own if is_leaving(one) and not is_scheduled(one) and not one.arrow.is_travel]
    if any(one.timing != ONE for one in losses):
        message = "A run cannot start with people here: a loss depends on both their age and their time since arrival."
        raise error_at(Place("compartments", bound.model.drawn_name("compartments", name)), message)
    forces = [steady.force(one.name, one.cause) for one in own if one.arrow.by]
    rate = add(Constant(origin.growth * (name in growing_people(bound.model))), *forces, *(one.rate for one in losses))
    cells = steady.grid.cells[bound.clock_of(name)]
    passed = Piecewise(np.append(0, cells.ends), finite_part(cells.sample(partial(evaluate, rate)))).antiderivative()
    jumps = [
        (instant.time, float(evaluate(share_taken(one.rate)))) for one in losses if (instant := instant_in(one.rate))
    ]

    def lost(ages: Array) -> Array:
        at_once = sum(-math.log(max(1 - share, 1e-12)) * (ages > age) for age, share in jumps)
        return np.asarray(passed(np.minimum(ages, cells.ends[-1])) + at_once)

    return lost


def _arrived(name: str, model: Model, flows: SteadyFlows, edges: Array, times: Array) -> Array:
    """Of those now between these ages, how many arrived between these times ago. Shape (times, ages)."""
    into = [(flows.newcomers[title], one) for title, one in model.arrows.items() if one.target == name]
    whole = AgeProfile.total([flow for flow, arrow in into if model.keeps_age(arrow)])
    newborn = sum(flow.at_zero + flow.integral() for flow, arrow in into if not model.keeps_age(arrow))
    then = (edges - times[:, None]).clip(0)
    twice = sum(mass * (then - age).clip(0) for age, mass in ((0.0, newborn + whole.at_zero), *whole.at_ages))
    if whole.values.size:
        twice += Piecewise(whole.edges, whole.values).antiderivative().antiderivative()(then.clip(max=whole.edges[-1]))
    return np.asarray(-np.diff(np.diff(twice, axis=0), axis=1)).clip(0)


def seed_ages(bound: BoundModel, seed: Seed) -> tuple[float, float]:
    if len(seed.ages) not in (0, 2):
        raise error_at(Place(key="seed.ages"), "Give two ages: from, and to under.")
    start, end = (
        math.inf if age.strip() == "inf" else bound.scope.constant(age, Place(key="seed.ages"))
        for age in seed.ages or ("0", "inf")
    )
    return start, end


def sow(state: State, seed: Seed, step: float) -> None:
    """Raises ModelError."""
    wiring, bound, model = state.rules.wiring, state.rules.bound, state.ledger.model
    drawn, (start, end) = model.drawn or model, seed_ages(bound, seed)
    clock = drawn.clock_of(seed.source or seed.target)
    if seed.ages and not clock:
        raise error_at(Place(key="seed.ages"), f"{seed.source or seed.target} has no age, so none can be chosen.")
    is_spread = bool(seed.source or seed.ages) or not drawn.counts_from_arrival(seed.target)
    clock = clock if is_spread or "" not in state.sheets else ""
    sheet = state.sheets[clock]
    chosen = ((sheet.axis.ages >= start) & (sheet.axis.ages < end)).astype(float)
    keeps_age = is_spread and clock == drawn.clock_of(seed.target)
    keeps_age &= not (seed.source and drawn.counts_from_arrival(seed.target))

    channels, pool = [], 0.0
    members = dict(zip(state.ledger.on(clock), state.members(clock), strict=True))
    for source, own in parts_of(drawn, seed.source).items() if seed.source else [("", {})]:
        targets = [
            name
            for name, groups in parts_of(drawn, seed.target).items()
            if agree(own, groups) and is_among(drawn, {**own, **groups}, seed.groups)
        ]
        if targets:
            channels.append(wiring.leaving(source, chosen) if source else wiring.everywhere(clock, chosen))
            pool += float(members.get(source, sheet.values[state.ledger.people[clock]]) @ chosen[sheet.piece])
        for target in targets:
            wiring.deliver(channels[-1], target, keeps_age, 1 / len(targets))
    share = _share_of(bound, seed, pool)
    for channel in channels:
        channel.rates = chosen * share
    state.pulse(channels, step)


def _share_of(bound: BoundModel, seed: Seed, pool: float) -> float:
    if bool(seed.share) == bool(seed.count) or (seed.share and not seed.source):
        raise error_at(Place(key="seed"), 'Give either a "count" of first cases, or a "share" of a compartment "from".')
    place = Place(key="seed.share" if seed.share else "seed.count")
    if not (size := bound.scope.constant(seed.share or seed.count, place)) > 0:
        raise error_at(place, f"It must be above 0, not {size:g}.")
    if not pool > 0:
        raise error_at(Place(key="seed"), "There is nobody of these ages and groups to become a first case.")
    if seed.source and (share := size if seed.share else size / pool) > 1:
        raise error_at(place, f"That is {share:.4g} times the {pool:.4g} who are there. Is the population in shares?")
    return size if seed.share else size / pool
