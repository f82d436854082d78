"""Bands given by two columns, one with the lower ages and one with the upper."""

import re
from collections.abc import Sequence
from itertools import pairwise

from reprnum_gui.importing.cells import folded, plain
from reprnum_gui.importing.frame import Frame, Record
from reprnum_gui.importing.labels import OLDEST, parse_label
from reprnum_gui.importing.numbers import is_missing
from reprnum_gui.importing.words import is_age_heading

_UPPER = re.compile(
    r"(?:age|alter|x)?(?:gr\w*p|band|class)?(?:to|until|upper|upp?|max|maximum|end|high|hi|bis|u|ub)(?:age|bound|limit)*"
)
_MIDDLE = re.compile("mid|cent|span|width|interval")
_NO_END = re.compile(rf"\+|\+?inf\w*|∞|plus|over|{OLDEST + 1}")


def is_upper_heading(heading: str) -> bool:
    return bool(_UPPER.fullmatch(re.sub(r"\(.*\)|years?|[\W_]", "", folded(heading))))


def band_label(lower: str, upper: str) -> str | None:
    """None where the two cells are not the bounds of a band."""
    start, end = parse_label(lower), parse_label(upper)
    if not start or start.form != "bare":
        return None
    if is_missing(upper) or _NO_END.fullmatch(plain(upper)):
        return f"{start.lower:.12g}+"
    return f"{start.lower:.12g}-{end.lower:.12g}" if end and end.is_point and end.lower >= start.lower else None


def lies_above(frame: Frame, column: int, other: int) -> bool:
    """Whether its ages are the greater in the rows that have both."""
    pairs = (map(parse_label, pair) for pair in set(zip(frame.column(column), frame.column(other), strict=True)))
    excesses = [one.lower - second.lower for one, second in pairs if one and second]
    return any(excesses) and min(excesses) >= 0


def upper_column(frame: Frame, lower: int, taken: Sequence[int] = ()) -> int | None:
    lowers = frame.column(lower)
    others = [at for at in frame.positions if at != lower and at not in taken]
    for position in sorted(others, key=lambda at: not is_upper_heading(frame.heading(at))):
        heading = frame.heading(position)
        is_named = is_upper_heading(heading) and (is_age_heading(heading) or position == lower + 1)
        if not is_named and (not is_age_heading(heading) or _MIDDLE.search(folded(heading))):
            continue
        pairs = {pair for pair in zip(lowers, frame.column(position), strict=True) if parse_label(pair[0])}
        bands = [band for pair in pairs if (band := parse_label(band_label(*pair) or ""))]
        if len(bands) < len(pairs) or not (is_named or any(band.upper > band.lower for band in bands)):
            continue
        bands.sort(key=lambda band: band.lower)
        if is_named or all(one.form != "open" and one.upper <= other.lower for one, other in pairwise(bands)):
            return position
    return None


def with_bands(frame: Frame, lower: int, upper: int) -> Frame:
    """With each row's whole band in place of its lower age."""
    return frame.having(
        Record(number, (*cells[:lower], band_label(start, end) or start, *cells[lower + 1 :]))
        for (number, cells), start, end in zip(frame.records, frame.column(lower), frame.column(upper), strict=True)
    )
