"""Headings with numbers in them: some only number their columns, and some hold an age among other words."""

import re
from collections.abc import Sequence
from itertools import pairwise

from reprnum_gui.importing.cells import ColumnName, Row
from reprnum_gui.importing.labels import is_marked, parse_label
from reprnum_gui.importing.words import is_age_heading

MOST_NUMBERED = 4

_NUMBERED = re.compile(r"(?i)[^\W\d_]+[ _.]?(\d)")
_EMBEDDED = re.compile(
    r"(?i)(?P<before>\D*?)(?P<under><|under[ _.]?|lt_?)?(?P<lower>\d{1,3})"
    r"(?:(?P<to>[ _.]?(?:-|–|to)[ _.]?|[_.])(?P<upper>\d{1,3})|(?P<open>[ _.]?(?:\+|plus|(?:and)?[ _.]?over)|\.$))?"
    r"(?P<after>(?:\D.*)?)"
)


class AgeInHeading(str):
    """The label 15-64 out of the heading age.15-64.cases, whose other words are its `series`."""

    series = ""


def with_numbered_names(row: Row) -> Row:
    """Age1 and Age2 are the first and the second column of ages, not the ages 1 and 2."""
    marked = [cell for cell in row if is_marked(cell)]
    numbers = [int(found[1]) for cell in marked if (found := _NUMBERED.fullmatch(cell)) and is_age_heading(cell)]
    most = 2 if any(" " in cell for cell in marked) else MOST_NUMBERED
    if not 0 < len(marked) <= most or sorted(numbers) != list(range(1, len(marked) + 1)):
        return row
    return tuple(ColumnName(cell) if cell in marked else cell for cell in row)


def with_ages_drawn_out(row: Sequence[str]) -> Row:
    """Where several headings differ only in an age band, they become those bands."""
    series: dict[str, dict[int, re.Match[str]]] = {}
    for position, cell in enumerate(row):
        if len(cell) < 100 and not parse_label(cell) and (found := _EMBEDDED.fullmatch(cell)):
            words = " ".join(re.findall(r"[^\W_]+", f"{found['before']} {found['after']}"))
            series.setdefault(words, {})[position] = found
    cells = list(row)
    for words, members in series.items():
        if words and _are_ages(list(members.values()), words):
            for position, found in members.items():
                cells[position] = label = AgeInHeading(_label(found))
                label.series = words
    return tuple(cells)


def _label(found: re.Match[str]) -> str:
    if found["upper"]:
        return f"{found['lower']}-{found['upper']}"
    return (
        f"<{found['lower']}" if found["under"] else f"{found['lower']}+" if found["open"] else f"age {found['lower']}"
    )


def _are_ages(members: Sequence[re.Match[str]], words: str) -> bool:
    labels = [label for found in members if (label := parse_label(_label(found)))]
    if len(labels) < max(len(members), 2):
        return False
    if sum(label.is_point for label in labels) > 1:
        return is_age_heading(words) and (len(labels) > MOST_NUMBERED or labels[0].lower == 0)
    # 0.4 and 1_2 may be anything, unless each band starts where the one before it ends.
    is_plain = is_age_heading(words) and not any(found["to"] == "." for found in members)
    return is_plain or all(0 <= following.lower - one.upper <= 1 for one, following in pairwise(labels))
