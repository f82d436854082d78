"""What the name, unit and description of a definition say that it is."""

import re
from functools import lru_cache
from typing import NamedTuple

from solver.model.parts import Model, TimeUnit

_UNITS: dict[TimeUnit, str] = {
    "day": "days?|d|daily",
    "week": "weeks?|wks?|weekly",
    "month": "months?|mos?|monthly",
    "year": "years?|yrs?|y|annum|annual(?:ly)?|yearly",
}
_SHARE = (
    r"cover(?:age)?|cov|share|proportion|prop|fraction|frac|percent(?:age)?|pct|prob(?:ability)?|chance|uptake|[ci]fr"
)
_EFFICACY = r"efficacy|effectiveness|sensitivity"


class Measure(NamedTuple):
    unit: TimeUnit
    power: int  # 1 for a length of time, -1 for a rate

    def __str__(self) -> str:
        return f"in {self.unit}s" if self.power > 0 else f"per {self.unit}"


def measure_of(model: Model, name: str) -> Measure | None:
    part = model.section(model.section_defining(name) or "parameters").get(name)
    return _measure(name, getattr(part, "unit", ""), getattr(part, "description", ""))


@lru_cache(maxsize=1024)
def _measure(name: str, unit: str, description: str) -> Measure | None:
    """The unit decides if there is one. A name or a description must be plain about it: D_days, "…, in days"."""
    found = set()
    for candidate, words in _UNITS.items():
        plain = f"{candidate}s?"
        if unit.strip():
            rate = rf"(?:per[\s-]+(?:\w+[\s-]+){{0,2}}|/\s*)(?:{words})\b|\b(?:{words})\s*(?:\^?\(?[-−]1|⁻¹)"
            is_rate = re.search(rf"{rate}|^(?=\w+ly\b|annual)(?:{words})\b", unit.lower())
            is_length = re.fullmatch(rf"(?:in )?(?:{words})", unit.strip().lower())
        else:
            is_rate = re.search(rf"(?:^|_)per_{plain}$", name) or re.search(rf"\bper {candidate}\b", description)
            is_length = re.search(rf"(?:^|_){candidate}s$", name) or re.search(
                rf"(?:\bin |\(){candidate}s\b", description
            )
        if is_rate or is_length:
            found.add(Measure(candidate, -1 if is_rate else 1))
    return found.pop() if len(found) == 1 else None


def is_share(model: Model, name: str) -> bool:
    return _starts_as(model, name, _SHARE) or (name in model.parameters and "%" in model.parameters[name].unit)


def is_efficacy(model: Model, name: str) -> bool:
    """A share too, but one that rightly multiplies a rate: those whom a dose or a test fails get another."""
    return _starts_as(model, name, _EFFICACY)


def _starts_as(model: Model, name: str, words: str) -> bool:
    section = model.section_defining(name)
    if section not in ("parameters", "tables") or measure_of(model, name):
        return False
    description = model.section(section)[name].description.lower()
    if re.search(r"\b(rate|ratio|relative|odds)\b", f"{name.lower().replace('_', ' ')} {description}"):
        return "coverage" in f"{name} {description}"
    return bool(
        re.search(rf"(?:^|_)(?:{words})\d*(?:_|$)", name.lower())
        or re.match(rf"(?:the )?(?:\w+ )?(?:{words})\b", description)
    )
