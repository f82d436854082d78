"""The tables of a web page or of Excel's 2003 XML, which many sites hand out under the name .xls."""

import re
from html.parser import HTMLParser

from reprnum_gui.files.errors import FileError
from reprnum_gui.importing.cells import Row, Sheet, StoredNumber, check_cell_count, check_extent

_ROWS, _CELLS = ("tr", "row"), ("td", "th", "cell")
_UNSEEN = ("script", "style", "sup", "comment")  # a footnote's raised digit would join the number before it
_CAPTIONS = ("caption", "h1", "h2", "h3", "h4")


def is_web_page(text: str) -> bool:
    return bool(re.match(r"\s*<(?:[!?a-zA-Z]{4}|div|h\d|p>|br)", text[:200]))


def page_cells(text: str) -> Sheet:
    """All its tables, one below the other."""
    lowered = text.lower()
    check_extent(sum(lowered.count(f"<{tag}") for tag in _ROWS), 1)
    check_cell_count(sum(lowered.count(f"<{tag}") for tag in _CELLS))
    page = _Page()
    try:
        page.feed(text)
        page.close()
    except AssertionError:  # the parser's answer to a malformed declaration
        raise FileError("It is a damaged web page.") from None
    page.end_cell()
    if page.width < 1:
        raise FileError(
            "It is a web page or XML with no table in it. If Excel saved it with a folder beside it, save it as xlsx."
        )
    return Sheet("", tuple(_filled(row, page.width) for row in page.rows))


def _filled(row: dict[int, str], width: int) -> Row:
    return tuple(row.get(column, "") for column in range(width))


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[dict[int, str]] = []
        self.width = 0
        self._column = 0  # of the open cell, or of the next
        self._words: list[str] | None = None
        self._span = (1, 1)
        self._is_number = False
        self._unseen = ""
        self._reaching: dict[
            int, int
        ] = {}  # for each column, the number of rows up to which a cell from above fills it

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name.removeprefix("ss:"): value or "" for name, value in attrs}
        if tag in _UNSEEN:
            self._unseen = tag
        elif tag in (*_ROWS, "table") or (tag in _CAPTIONS and self._words is None):
            self._start_row()
            if tag == "table":
                self._reaching = {}
            elif tag in _CAPTIONS:
                self._words, self._span = [], (1, 1)
        elif tag in _CELLS:
            self._start_cell(given)
        elif tag == "data":
            self._is_number = given.get("type") == "Number"
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag == self._unseen or tag in _CELLS:
            self._unseen = ""
        if tag in (*_CELLS, *_ROWS, *_CAPTIONS, "table"):
            self.end_cell()

    def handle_data(self, data: str) -> None:
        if self._words is not None and not self._unseen:
            self._words.append(data)

    def _start_row(self) -> None:
        self.end_cell()
        self.rows.append({})
        self._column = 0
        check_extent(len(self.rows), self.width)

    def _start_cell(self, given: dict[str, str]) -> None:
        def count(name: str) -> int:
            return int(given[name]) if re.fullmatch(r"\d{1,9}", given.get(name, "")) else 0

        self.end_cell()
        if not self.rows:
            self._start_row()
        self._column = max(self._column, count("index") - 1)
        while self._reaching.get(self._column, 0) >= len(self.rows):
            self._column += 1
        self._span = (count("rowspan") or count("mergedown") + 1, count("colspan") or count("mergeacross") + 1)
        self._words, self._is_number = [], False
        self.width = max(self.width, self._column + self._span[1])
        check_extent(len(self.rows), self.width)

    def end_cell(self) -> None:
        if self._words is None:
            return
        text, (down, across) = " ".join("".join(self._words).split()), self._span
        is_stored = self._is_number and re.fullmatch(r"-?\d{1,20}(\.\d+)?([eE][-+]?\d\d?)?", text)
        self.rows[-1][self._column] = StoredNumber(text) if is_stored else text
        if down > 1:
            self._reaching |= dict.fromkeys(range(self._column, self._column + across), len(self.rows) + down - 1)
        self._words, self._column = None, self._column + across
