"""The data rows of a sheet under their headings, and choosing among them."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from reprnum_gui.files.errors import FileError
from reprnum_gui.importing.cells import Row, Sheet, cell_at, folded, is_row_count
from reprnum_gui.importing.choices import ChoiceName, ChoiceNeededError, Choices, quoted
from reprnum_gui.importing.numbers import is_missing, is_number, is_year, values_of

BLOCK = "block"  # the filter for stacked tables that no column tells apart
SAMPLE_ROWS = 300
INDEX_HEADINGS = ("", "X", "Unnamed: 0", "index", "Index", "id", "ID")


class Record(NamedTuple):
    number: int  # of its row in the sheet, from 1
    cells: Row


@dataclass(frozen=True)
class Filter:
    column: str
    values: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Frame:
    sheet: Sheet
    headings: tuple[Row, ...]  # for each column, from the top down
    records: tuple[Record, ...]

    @property
    def positions(self) -> range:
        return range(len(self.headings))

    def column(self, position: int) -> list[str]:
        return [cell_at(record.cells, position) for record in self.records]

    def title(self, position: int) -> str:
        return " / ".join(self.headings[position])

    def heading(self, position: int) -> str:
        """The one nearest to the data."""
        return self.headings[position][-1] if self.headings[position] else ""

    def name(self, position: int) -> str:
        """What `find` knows the column by."""
        title = self.title(position)
        if title and self._headed(title) == [position]:
            return title
        return f"#{position + 1}" if self._headed(str(position + 1)) else str(position + 1)

    def find(self, name: str, choice: ChoiceName = "columns") -> int:
        found = self._headed(name)
        number = name.strip().removeprefix("#")
        if not found and number.isdecimal() and len(number) < 9 and int(number) - 1 in self.positions:
            return int(number) - 1
        if len(found) == 1:
            return found[0]
        cause = f'Several columns are headed "{name}".' if found else f'There is no column "{name}".'
        options = [self.name(position) for position in found or self.positions]
        if choice == "where":
            raise FileError(f"{cause} A filter can use {quoted(options, 'or')}.")
        raise ChoiceNeededError(cause, choice, options)

    def _headed(self, name: str) -> list[int]:
        titles = [" / ".join(parts) for parts in self.headings]
        return [i for i, title in enumerate(titles) if title == name != ""] or [
            i for i, parts in enumerate(self.headings) if folded(name) in map(folded, (*parts, titles[i] or "\0"))
        ]

    def having(self, records: Iterable[Record]) -> "Frame":
        return replace(self, records=tuple(records))

    def is_numeric(self, position: int) -> bool:
        cells = [cell_at(record.cells, position) for record in sample(self.records)]
        numbers = sum(map(is_number, cells))
        return numbers > 0 and 2 * numbers >= sum(not is_missing(cell) for cell in cells)

    def numbers(self, cells: Mapping[str, str], choices: Choices) -> list[float]:
        others = (cell for record in sample(self.records) for cell in record.cells)
        return values_of(cells, others, choices.decimal, self.sheet.separator)

    def place(self, record: Record, position: int) -> str:
        heading = f' ("{self.heading(position)[:40]}")' if self.heading(position) else ""
        return f"row {record.number}, column {position + 1}{heading}"


def sample(records: Sequence[Record]) -> list[Record]:
    """The first rows, and others spread over the rest."""
    return [*records[:SAMPLE_ROWS], *records[SAMPLE_ROWS :: 1 + len(records) // SAMPLE_ROWS]]


def filtered(frame: Frame, where: Mapping[str, str]) -> Frame:
    for name, wanted in where.items():
        if name == BLOCK and not any(BLOCK in parts for parts in frame.headings):
            continue
        cells = frame.column(frame.find(name, "where"))
        values = dict.fromkeys(cells)
        matches = {wanted} & values.keys() or {value for value in values if _alike(value, wanted)}
        if not matches:
            raise ChoiceNeededError(f'No row has "{wanted}" in column "{name}".', "where", values, name)
        frame = frame.having(record for record, cell in zip(frame.records, cells, strict=True) if cell in matches)
    return frame


def _alike(cell: str, wanted: str) -> bool:
    return folded(cell).removesuffix(".0") == folded(wanted)


def key_columns(frame: Frame, ages: Sequence[int], without: Collection[int] = ()) -> Iterator[int]:
    """The columns, such as year or sex, that tell apart rows of the same age. Those of words come first."""
    keys = list(zip(*map(frame.column, ages), strict=True)) if ages else [()] * len(frame.records)
    counts = Counter(keys)
    if len(counts) == len(keys):
        return
    numeric = {position for position in frame.positions if frame.is_numeric(position)}
    for position in sorted(set(frame.positions) - {*ages, *without}, key=lambda at: (at in numeric, at)):
        cells = frame.column(position)
        sizes = Counter(cells)
        if position in numeric and not all(cell.removesuffix(".0").isdecimal() for cell in sizes):
            continue
        is_grouping = not ages or (
            len(sizes) <= max(counts.values()) and 2 * min(sizes.values()) >= min(len(counts), 4)
        )
        if is_grouping and len(set(zip(keys, cells, strict=True))) > len(counts):
            yield position


def filters_of(frame: Frame, ages: Sequence[int], where: Mapping[str, str], without: Collection[int]) -> list[Filter]:
    """The filters in use, and those still needed, each with the values that the other filters leave."""
    filters = []
    for name in where:
        if name != BLOCK:
            rest = filtered(frame, {other: value for other, value in where.items() if other != name})
            filters.append(Filter(name, tuple(dict.fromkeys(rest.column(frame.find(name, "where"))))))
    rest = filtered(frame, where)
    keys = key_columns(rest, ages, without)
    return filters + [Filter(frame.name(key), tuple(dict.fromkeys(rest.column(key)))) for key in keys]


def one_for_each_age(frame: Frame, ages: Sequence[int], choices: Choices, without: Collection[int]) -> Frame:
    """The rows, once no age comes twice."""
    for key in key_columns(frame, ages, without):
        name = frame.name(key)
        cause = f'Several sets of data are stacked, told apart by column "{name}".'
        raise ChoiceNeededError(cause, "where", dict.fromkeys(frame.column(key)), name)
    groups: dict[Row, list[Record]] = {}
    for record in frame.records:
        groups.setdefault(tuple(cell_at(record.cells, position) for position in ages), []).append(record)
    block = block_chosen({" with ".join(key): [r.number for r in group] for key, group in groups.items()}, choices)
    return frame.having(group[block] for group in groups.values())


def block_chosen(places: Mapping[str, Sequence[int]], choices: Choices, lines: str = "rows") -> int:
    """Which occurrence of each age to take, from 0. `places` has the numbers of the lines on which each stands."""
    age, numbers = max(places.items(), key=lambda item: len(item[1]))
    blocks = [str(block) for block in range(1, len(numbers) + 1)]
    if len(numbers) == 1:
        return 0
    cause = f'The age "{age}" comes more than once, in {lines} {numbers[0]} and {numbers[1]}'
    if any(len(others) != len(numbers) for others in places.values()):
        raise FileError(f"{cause}. Keep one of them.")
    if choices.where.get(BLOCK) not in blocks:
        raise ChoiceNeededError(f"{cause}: there are {len(blocks)} blocks of data.", "where", blocks, BLOCK)
    return blocks.index(choices.where[BLOCK])


def value_columns(frame: Frame, without: Collection[int]) -> list[int]:
    """The columns of numbers, less those that only count the rows or state a year."""

    def is_label(position: int) -> bool:
        cells = frame.column(position)
        if position == 0 and frame.heading(0) in INDEX_HEADINGS and len(frame.headings) > 1:
            return is_row_count(cells) or (any(frame.headings) and all(map(str.isdecimal, cells)) and bool(without))
        return len(set(cells)) == 1 and is_year(cells[0])

    numeric = [position for position in frame.positions if position not in without and frame.is_numeric(position)]
    return [position for position in numeric if not is_label(position)] or numeric
