"""Reading values by age."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from reprnum_gui.files.errors import FileError
from reprnum_gui.importing import layout
from reprnum_gui.importing.ages import read_ages
from reprnum_gui.importing.cells import Sheet, cell_at, has_digit, is_row_count
from reprnum_gui.importing.choices import ChoiceNeededError, Choices, naming
from reprnum_gui.importing.frame import (
    INDEX_HEADINGS,
    Frame,
    Record,
    block_chosen,
    filtered,
    filters_of,
    key_columns,
    one_for_each_age,
    value_columns,
)
from reprnum_gui.importing.labels import parse_label
from reprnum_gui.importing.numbers import is_number, is_percentage
from reprnum_gui.importing.readings import Offer, TableReading, missing_note, origin_of
from reprnum_gui.importing.source import Source
from reprnum_gui.importing.words import is_age_heading, is_total, unit_named
from solver.model import MOST_ROWS

CONTEXT_ROWS = 12


@dataclass(frozen=True)
class _Layout:
    frame: Frame
    down: int | None = None  # the column of the ages
    across: tuple[int, ...] = ()  # the columns that are each an age
    other_ages: tuple[int, ...] = ()  # columns such as the upper bounds
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Entry:
    """One age's label, and the cells to add up for it, by their places."""

    label: str
    place: str
    cells: Mapping[str, str]


def read_table(source: Source, choices: Choices) -> TableReading:
    with naming(source.name):
        sheet = source.sheet(choices)
        found = _layout(sheet, choices)
        notes = [*sheet.notes, *found.notes]
        frame = filtered(found.frame, choices.where)
        entries, heading = (
            _across(frame, found.across, choices) if found.across else _down(frame, found, choices, notes)
        )
        cells = {place: cell for entry in entries for place, cell in entry.cells.items()}
        numbers = dict(zip(cells, frame.numbers(cells, choices), strict=True))
        sums = [sum(numbers[place] for place in entry.cells) for entry in entries]
        if any(map(math.isinf, sums)):
            raise FileError("The values are too large to add up.")
        notes += missing_note(numbers, list(numbers.values()))
        above = sheet.rows[: min(found.frame.records[0].number - 1, CONTEXT_ROWS)]
        reading = TableReading(
            tuple(sums),
            heading=heading,
            context=" ".join(cell for row in above if sum(map(bool, row)) == 1 for cell in row if cell),
            is_percent=any(map(is_percentage, cells.values())),
            origin=origin_of(source.name, choices),
        )
        if found.down is None and not found.across:
            return replace(reading, notes=(*notes, "The file has no age labels."))
        ages = read_ages({entry.label: entry.place for entry in entries})
        by_label = {entry.label: value for entry, value in zip(entries, sums, strict=True)}
        return replace(
            reading,
            values=tuple(math.nan if label is None else by_label[label] for label in ages.labels),
            edges=ages.edges,
            ages=ages.points,
            age_unit=ages.unit or (None if found.down is None else unit_named(frame.heading(found.down))),
            notes=(*notes, *ages.notes),
        )


def table_offer(source: Source, choices: Choices) -> Offer:
    with naming(source.name):
        found = _layout(source.sheet(choices), choices)
        frame = filtered(found.frame, choices.where)
        if found.across:
            return Offer((), tuple(filters_of(found.frame, (), choices.where, _from_first(found.across, frame))))
        if found.down is None:
            return Offer(tuple(map(frame.name, value_columns(frame, ()))))
        columns = _candidates(frame, found, choices)
        return Offer(tuple(map(frame.name, columns)), tuple(filters_of(found.frame, [found.down], choices.where, ())))


def _layout(sheet: Sheet, choices: Choices) -> _Layout:
    columns, row = layout.age_columns(sheet), layout.age_row(sheet)
    if choices.age_column:
        frame = layout.frame_down(sheet, columns[0]) if columns else layout.frame_without_ages(sheet)
        position = frame.find(choices.age_column, "age_column")
        line = layout.AgeLine(position, layout.HEADED, 0, frame.records[0].number - 1)
        return _Layout(layout.frame_down(sheet, line), position)
    if row and (not columns or _is_likelier(row, columns[0])) and (row.is_sure or row.count > 2):
        frame = layout.frame_across(sheet, row)
        return _Layout(frame, across=_age_headings(frame))
    for line in columns:
        frame = layout.frame_down(sheet, line)
        if line.is_sure:
            return _down_layout(sheet, frame, [other for other in columns if other.is_sure])
        counts_rows = (
            any(frame.headings)
            and frame.heading(line.index) in INDEX_HEADINGS
            and is_row_count(frame.column(line.index))
        )
        if not counts_rows and value_columns(frame, [line.index]):
            return _Layout(frame, line.index, notes=(f'Column "{frame.name(line.index)}" is taken to hold the ages.',))
    frame = layout.frame_without_ages(sheet)
    for position in frame.positions:
        if is_age_heading(frame.heading(position)) and len(frame.headings) > 1:
            record = frame.records[0]
            raise FileError(
                f"At least two ages such as 5, 5-9 or 85+ are needed, but {frame.place(record, position)} starts "
                f'with "{cell_at(record.cells, position)[:60]}".'
            )
    return _Layout(frame)


def _is_likelier(row: layout.AgeLine, column: layout.AgeLine) -> bool:
    return row.evidence > column.evidence or (not column.is_sure and row.count > column.count)


def _down_layout(sheet: Sheet, frame: Frame, lines: Sequence[layout.AgeLine]) -> _Layout:
    """Of several columns of ages, the labels are best, and the lower bounds next."""

    def youngest(line: layout.AgeLine) -> float:
        return min((label.lower for cell in set(frame.column(line.index)) if (label := parse_label(cell))), default=0)

    lines = [line for line in lines if line.index in frame.positions]
    if not lines:
        raise FileError("The column of ages does not line up with the rest of the table.")
    twins = [line.index for line in lines if frame.heading(line.index) == frame.heading(lines[0].index) != ""]
    if len({tuple(frame.column(twin)) for twin in twins}) > 1:
        raise ChoiceNeededError("Tables with different ages stand side by side.", "age_column", map(frame.name, twins))
    best = max(lines, key=lambda line: (line.evidence, line.count, -youngest(line)))
    if best.evidence == layout.HEADED:
        # "Deaths at age x" names age too, but is not in order.
        ordered = [line for line in lines if layout.is_in_order(frame.column(line.index))]
        best = min(ordered or lines, key=lambda line: (youngest(line), line.index) if ordered else (0, line.index))
    others = tuple(line.index for line in lines if line is not best and layout.is_in_order(frame.column(line.index)))
    return _Layout(frame if best is lines[0] else layout.frame_down(sheet, best), best.index, other_ages=others)


def _age_headings(frame: Frame) -> tuple[int, ...]:
    """With any among or beside them that may be a mistyped age, so that it is reported."""
    aged = [position for position in frame.positions if parse_label(frame.heading(position))]
    if not aged:
        raise FileError("The row of ages does not line up with the numbers under it.")
    near = [position for position in range(aged[0] - 1, aged[-1] + 2) if position in frame.positions]
    return tuple(
        position
        for position in near
        if position in aged
        or (
            frame.is_numeric(position)
            and not is_total(heading := frame.heading(position))
            and (aged[0] < position < aged[-1] or (has_digit(heading) and len(heading) < 25))
        )
    )


def _from_first(ages: Sequence[int], frame: Frame) -> list[int]:
    return [at for at in frame.positions if at in ages or (at > ages[0] and frame.is_numeric(at))]


def _candidates(frame: Frame, found: _Layout, choices: Choices) -> list[int]:
    ages = [] if found.down is None else [found.down]
    keys = [*key_columns(frame, ages)] if ages else []
    filters = [at for at in frame.positions if frame.name(at) in choices.where and len(set(frame.column(at))) == 1]
    return value_columns(frame, {*ages, *keys, *filters, *found.other_ages}) or value_columns(frame, ages)


def _down(frame: Frame, found: _Layout, choices: Choices, notes: list[str]) -> tuple[list[_Entry], str]:
    positions = [frame.find(name) for name in choices.columns]
    if found.down in positions or len(set(positions)) < len(positions):
        raise FileError("The values cannot come from the column of the ages, nor twice from one column.")
    if found.down is not None:
        frame = one_for_each_age(layout.without_strays(frame, found.down, notes), [found.down], choices, positions)
    elif len(frame.records) > MOST_ROWS:
        raise FileError(f"It has {len(frame.records):,} rows and names no ages; the limit is {MOST_ROWS:,}.")
    positions = positions or _candidates(frame, found, choices)
    if not positions:
        raise FileError("There is no column of numbers beside the ages.")
    if found.down is None and len(frame.records) == 1 and not choices.columns:
        (record,) = frame.records
        return [_Entry("", "", {frame.place(record, at): cell_at(record.cells, at)}) for at in positions], ""
    if len(positions) > 1 and not choices.columns:
        raise ChoiceNeededError("Several columns hold numbers.", "columns", map(frame.name, positions))

    def entry(record: Record) -> _Entry:
        cells = {frame.place(record, position): cell_at(record.cells, position) for position in positions}
        return _Entry("" if found.down is None else cell_at(record.cells, found.down), f"row {record.number}", cells)

    return list(map(entry, frame.records)), " + ".join(map(frame.title, positions))


def _across(frame: Frame, ages: Sequence[int], choices: Choices) -> tuple[list[_Entry], str]:
    """Here a row does for a column: `choices.columns` names rows by their labels."""
    records = [_row_named(frame, name, ages[0]) for name in dict.fromkeys(choices.columns)] or frame.records
    if len(records) > 1 and not choices.columns:
        for key in key_columns(frame, (), _from_first(ages, frame)):
            cause = f'The ages run across, and there are several rows, told apart by column "{frame.name(key)}".'
            raise ChoiceNeededError(cause, "where", dict.fromkeys(frame.column(key)), frame.name(key))
        records = [records[block_chosen({frame.heading(ages[0]): [record.number for record in records]}, choices)]]
    columns: dict[str, list[int]] = {}
    for position in ages:
        columns.setdefault(frame.heading(position), []).append(position + 1)
    block = block_chosen(columns, choices, "columns")
    entries = [
        _Entry(label, f"column {at + 1}", {frame.place(record, at): cell_at(record.cells, at) for record in records})
        for label, at in ((label, numbers[block] - 1) for label, numbers in columns.items())
    ]
    return entries, " ".join(cell for cell in records[0].cells[: ages[0]] if not is_number(cell))


def _row_named(frame: Frame, name: str, first_age: int) -> Record:
    labels = {record: [cell.casefold() for cell in record.cells[:first_age]] for record in frame.records}
    named = [record for record, cells in labels.items() if name.strip().casefold() in cells]
    if len(named) != 1:
        raise FileError(f'The ages run across, and {len(named) or "no"} rows are labelled "{name}". Use a filter.')
    return named[0]
