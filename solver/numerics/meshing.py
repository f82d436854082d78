"""Choosing where to cut each clock before anything is solved."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from solver.caching import memory
from solver.formulas.factors import products
from solver.formulas.landmarks import NOWHERE, curves, is_stepped, landmarks_of, solve_crossing
from solver.formulas.terms import Constant, Crossing, Term, evaluate, substitute
from solver.numerics.grid import mesh_key
from solver.numerics.system import Coefficient, System
from solver.piecewise.cells import Cells, finest_width
from solver.piecewise.chebyshev import Array, finite_part, peak
from solver.piecewise.mesh import between, piece_of, pieces, with_cuts
from solver.problems import Place, error_at
from solver.progress import checkpoint

# Beside a breakpoint the solution has a layer as thin as 1 / rate. The first piece is at least this many times as
# wide, and the cuts lie at these multiples of its width.
FIRST_WIDTH = 6.0
LADDER = 3.0 ** np.arange(33)

# Coefficients are resolved only roughly here. Refinement by the solution's own error does the rest,
# but it cannot find what no node sees: hence the tighter test for that.
NODES = 14
TAIL_TOLERANCE = 1e-8
HIDDEN_TOLERANCE = 1e-11
MOST_ADDED_PIECES = 1000

MOST_IMAGES = 60  # of breakpoints under a kernel's kinks, in one generation


@dataclass(frozen=True)
class Layout:
    """Where the clocks end, and any cuts that an earlier solve found necessary."""

    ends: Mapping[str, float]
    seeds: Mapping[str, Array] = field(default_factory=dict)


def breakpoints(coefficients: Sequence[Coefficient], clocks: Iterable[str], layout: Layout) -> dict[str, Array]:
    """For each clock, the edges between which every coefficient is smooth."""
    cuts = {clock: [NOWHERE] for clock in (*clocks, *(clock for _, _, *two in coefficients for clock in two)) if clock}
    for _, term, *on in coefficients:
        for age, clock in zip("ax", on, strict=True):
            if clock:
                cuts[clock].append(landmarks_of(term, age, 0.0, layout.ends[clock]).cuts)
    edges = {clock: between(0.0, np.concatenate(found), layout.ends[clock]) for clock, found in cuts.items()}
    kinks = [(curve, on) for _, term, *on in coefficients for curve in curves(term, with_hints=False)]
    # A kink along a curve carries each breakpoint of one age to the other, a little smoother each time.
    for curve, (a_clock, x_clock) in kinks * 3:
        for known, source, target in (("x", x_clock, a_clock), ("a", a_clock, x_clock)):
            if len(edges[source]) * len(curve.levels) <= MOST_IMAGES:
                end = layout.ends[target]
                slices = [substitute(curve.term, {known: Constant(age)}) for age in edges[source]]
                images = [solve_crossing(Crossing(term, curve.levels), 0.0, end).cuts for term in slices]
                edges[target] = between(0.0, np.concatenate([edges[target], *images]), end)
    return edges


def first_meshes(
    system: System, coefficients: Sequence[Coefficient], layout: Layout, *, both_ways: bool
) -> dict[str, Array]:
    """Meshes that resolve the coefficients, graded after each breakpoint and, for an adjoint, before it too."""

    def mesh(clock: str, cuts: Array) -> Array:
        edges = with_cuts(cuts, _graded(system, clock, cuts, both_ways))
        edges = with_cuts(edges, layout.seeds.get(clock, NOWHERE))
        return _resolving(edges, _functions_on(clock, coefficients, layout))

    def build() -> dict[str, Array]:
        found = breakpoints(coefficients, system.clocks.values(), layout)
        return {clock: mesh(clock, cuts) for clock, cuts in found.items()}

    parts = (*system.clocks.items(), *system.losses, *coefficients, *layout.ends.items())
    key = (Layout, parts, mesh_key(layout.seeds), both_ways)
    return dict(memory.recall(key, build, lambda meshes: NODES * sum(map(len, meshes.values()))))


def _graded(system: System, clock: str, edges: Array, both_ways: bool) -> Array:
    widths = np.diff(edges)
    cuts = []
    for origin, direction in ((edges[:-1], 1), (edges[1:], -1))[: 1 + both_ways]:
        losses: dict[str, Array] = {"": np.zeros(len(widths))}
        for loss in system.losses:
            if system.clocks[loss.source] == clock:
                rate = evaluate(loss.rate, origin + direction * widths * 1e-3)
                losses[loss.source] = losses.get(loss.source, 0) + finite_part(rate)
        fastest = np.maximum(np.max(list(losses.values()), axis=0), 1e-300)
        first = np.maximum(FIRST_WIDTH / fastest, np.maximum(finest_width(origin), 1e-15 * widths))
        # Powers of 2 give pieces of exactly equal widths, and the same mesh for a slightly different rate.
        offsets = 2 ** np.ceil(np.log2(np.minimum(first, widths)))[:, None] * LADDER
        reach = (0.42 if both_ways else 0.7) * widths[:, None]
        cuts.append((origin[:, None] + direction * offsets)[offsets < reach])
    return np.concatenate(cuts)


def _functions_on(clock: str, coefficients: Sequence[Coefficient], layout: Layout) -> dict[Term, str]:
    """The functions of one age that the clock's mesh must resolve, each with an arrow that has it."""
    functions = {}
    for arrow, term, a_clock, x_clock in coefficients:
        for of_a, core, of_x in products(term):
            for factor, own, other_age, other in ((of_a, a_clock, "x", x_clock), (of_x, x_clock, "a", a_clock)):
                if own != clock:
                    continue
                functions[factor] = arrow
                if not is_stepped(core):
                    for age in landmarks_of(core, other_age, 0.0, layout.ends[other]).hints[:20]:
                        functions[substitute(core, {other_age: Constant(age)})] = ""
    return {term: arrow for term, arrow in functions.items() if term.ages and not is_stepped(term)}


def _resolving(edges: Array, functions: Mapping[Term, str]) -> Array:
    most = len(edges) + MOST_ADDED_PIECES
    while functions and len(edges) < most:
        checkpoint()
        cells = pieces(edges, NODES)
        wanted = {term: _cuts_for(term, arrow, cells, edges) for term, arrow in functions.items()}
        functions = {term: arrow for term, arrow in functions.items() if len(wanted[term])}
        previous, edges = edges, with_cuts(edges, np.concatenate(list(wanted.values())))
        if len(edges) == len(previous):
            break
    return edges


def _cuts_for(term: Term, arrow: str, cells: Cells, edges: Array) -> Array:
    function = partial(evaluate, term)
    values = finite_part(cells.sample(function))
    tails = cells.rule.tail(values) + cells.rounding(values)

    hints = landmarks_of(term, min(term.ages), 0.0, float(edges[-1])).hints
    piece = piece_of(edges, hints)
    shares = (hints - edges[piece]) / cells.widths[piece]
    misses = np.abs(function(hints) - (cells.rule.basis(shares) * values[piece]).sum(axis=1))
    at_hints = np.zeros(len(values))
    np.maximum.at(at_hints, piece, np.nan_to_num(misses, posinf=0) * (np.abs(shares - 0.5) < 0.5 - 1e-6))
    hidden = np.maximum(at_hints, cells.missed_at_edges(function, values))

    # A piece matters in itself unless it holds a negligible part of the whole.
    scale = peak(values) + 1e-2 * min(float((np.abs(values) * cells.weights).sum()), 1.0) / cells.widths
    if arrow and (cells.finest & (at_hints > 1e3 * scale)).any():
        age = cells.starts[cells.finest & (at_hints > 1e3 * scale)][0]
        raise error_at(Place("arrows", arrow, "rate"), f"The spike at age {age:.6g} is too narrow to compute with.")
    unresolved = tails - 2 * cells.rounding(values) > TAIL_TOLERANCE * scale
    unresolved |= hidden > 10 * tails + HIDDEN_TOLERANCE * scale
    return cells.cuts(unresolved, values)
