"""Automatic layout: people flow from left to right, and separate populations lie one below the other."""

from dataclasses import replace
from statistics import fmean

from reprnum_gui.files.project import Point, Project
from solver import Model
from solver.graphs import downstream, islands

COLUMN, ROW = 200.0, 140.0
LETTER = 9.0  # about the width of one, so that long names get room


def positions(project: Project) -> dict[str, Point]:
    """A position for every compartment. Those with none go below the rest."""
    model = project.model
    placed = {name: point for name, point in project.layout.positions.items() if name in model.compartments}
    placed = {name: (x, y) for name, (x, y) in placed.items() if abs(x) + abs(y) < 1e6}
    if len(placed) == len(model.compartments):
        return placed
    top = max((y + ROW for _, y in placed.values()), default=0.0)
    return {name: (x, y + top) for name, (x, y) in _arranged(model).items()} | placed


def tidied(project: Project) -> Project:
    return replace(project, layout=replace(project.layout, positions=_arranged(project.model), loose_ends={}))


def _arranged(model: Model) -> dict[str, Point]:
    names, edges = list(model.compartments), _forward_edges(model)
    points, top = {}, 0.0
    pitch = COLUMN + 20 * round(max(LETTER * max(map(len, names), default=0) - 60, 0) / 20)
    if any(one.stay for one in model.compartments.values()):
        pitch += 100 if len({one.clock for one in model.compartments.values()}) > 1 else 20  # for their captions
    for island in sorted(islands(names, edges), key=lambda island: names.index(island[0])):
        rows: dict[str, float] = {}
        for column, members in enumerate(_columns(island, edges)):
            # Each as near as it can be to the height of those that lead to it.
            wanted = {name: fmean([rows[s] for s, t in edges if t == name] or [0.0]) for name in members}
            first = fmean(wanted.values()) - (len(members) - 1) / 2
            for index, name in enumerate(sorted(members, key=wanted.__getitem__)):
                rows[name] = round(2 * (first + index)) / 2
                points[name] = (column * pitch, rows[name] * ROW)
        _lower_shared_ends(island, edges, points, pitch)
        shift = top - min(rows.values()) * ROW
        points |= {name: (points[name][0], points[name][1] + shift) for name in island}
        top = max(points[name][1] for name in island) + ROW + 20
    return {name: points[name] for name in names}


def _lower_shared_ends(island: list[str], edges: list[tuple[str, str]], points: dict[str, Point], pitch: float) -> None:
    """An end that a short cut also reaches, as vaccination does R, goes below the row that it would jump over."""
    for name in island:
        sources = [points[source][0] for source, target in edges if target == name]
        if sources and max(sources) - min(sources) > pitch and all(source != name for source, _ in edges):
            points[name] = (fmean(sources), max(points[other][1] for other in island if other != name) + ROW)


def _forward_edges(model: Model) -> list[tuple[str, str]]:
    """The moves, and other arrows to or from what no move touches, less any that would close a loop."""
    joins = [one for one in model.arrows.values() if {one.source, one.target} <= model.compartments.keys()]
    moves = [arrow for arrow in joins if arrow.kind in ("move", "infect")]
    moving = {name for arrow in moves for name in (arrow.source, arrow.target)}
    others = [arrow for arrow in joins if not {arrow.source, arrow.target} <= moving]
    order = list(model.compartments)
    edges: list[tuple[str, str]] = []
    for arrow in sorted(moves + others, key=lambda one: (one.kind != "infect", order.index(one.source))):
        edge = (arrow.source, arrow.target)
        if edge not in edges and arrow.source not in downstream([arrow.target], edges):
            edges.append(edge)
    return edges


def _columns(island: list[str], edges: list[tuple[str, str]]) -> list[list[str]]:
    columns, waiting = [], list(island)
    while waiting:
        blocked = {target for source, target in edges if source in waiting}
        columns.append([name for name in waiting if name not in blocked])
        waiting = [name for name in waiting if name in blocked]
    return columns
