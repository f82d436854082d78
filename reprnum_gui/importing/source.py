"""A file or the clipboard, and its sheets."""

from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

from reprnum_gui.files.disk import read_bytes
from reprnum_gui.files.errors import FileError
from reprnum_gui.files.text import decode_text, encoding_of
from reprnum_gui.importing import workbooks
from reprnum_gui.importing.cells import MOST_BYTES, Sheet, folded
from reprnum_gui.importing.choices import ChoiceNeededError, Choices, naming
from reprnum_gui.importing.delimited import split_text
from reprnum_gui.importing.numbers import is_number

FEWEST_NUMBERS = 2  # a sheet with fewer is a cover or notes


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    raw: bytes = field(repr=False)
    sheets: tuple[str, ...] = ()  # empty for text
    _read: dict[tuple[str, ...], Sheet] = field(default_factory=dict, repr=False)

    def sheet(self, choices: Choices) -> Sheet:
        """Raises FileError with the cause alone."""
        key = (choices.sheet, choices.encoding, choices.separator)
        if key not in self._read:
            self._read[key] = self._worksheet(choices.sheet) if self.sheets else self._text(choices)
        return self._read[key]

    def _text(self, choices: Choices) -> Sheet:
        if choices.sheet:
            raise FileError(f'It is text, so it has no sheet "{choices.sheet}".')
        sheet = split_text(decode_text(self.raw, choices.encoding), choices.separator)
        if choices.encoding or (encoding := encoding_of(self.raw)).startswith("utf"):
            return sheet
        return replace(sheet, notes=(f"It does not state its encoding, and is read as {encoding}.",))

    def _worksheet(self, wanted: str) -> Sheet:
        if wanted:
            alike = [name for name in self.sheets if folded(name) == folded(wanted)]
            if wanted not in self.sheets and len(alike) != 1:
                raise ChoiceNeededError(f'There is no sheet "{wanted}".', "sheet", self.sheets)
            return workbooks.read_sheet(self.raw, wanted if wanted in self.sheets else alike[0])
        sheets = (workbooks.read_sheet(self.raw, name) for name in self.sheets)
        with_data = list(islice(filter(_has_numbers, sheets), 2))
        if len(with_data) > 1:
            raise ChoiceNeededError("Several sheets hold numbers.", "sheet", self.sheets)
        return with_data[0] if with_data else workbooks.read_sheet(self.raw, self.sheets[0])


def _has_numbers(sheet: Sheet) -> bool:
    return len(list(islice(filter(is_number, chain(*sheet.rows)), FEWEST_NUMBERS))) == FEWEST_NUMBERS


def open_file(path: Path) -> Source:
    """The content decides what kind of file it is, not the name."""
    with naming(path.name):
        raw = read_bytes(path, MOST_BYTES)
        if raw.startswith(b"\x1f\x8b"):
            raise FileError("It is compressed. Unpack it first.")
        return Source(path.name, raw, workbooks.sheet_names(raw) if workbooks.is_workbook(raw) else ())


def open_text(text: str, name: str = "clipboard") -> Source:
    with naming(name):
        if len(text) > MOST_BYTES:
            raise FileError(f"It has {len(text) / 1e6:,.0f} MB; the limit is {MOST_BYTES / 1e6:,.0f} MB.")
        return Source(name, text.encode("utf-8-sig", "replace"))


def raw_cells(source: Source, choices: Choices) -> Sheet:
    """The cells for a preview. Messages count rows and columns as it does, from 1."""
    with naming(source.name):
        return source.sheet(choices)
