"""The linearised system and its split, typeset as HTML. No Qt.

The terms come from the very system that the solver is given, so that what is shown is what is computed.
"""

import unicodedata
from html import escape

from solver import Model
from solver.formulas import ZERO, Node, Term, bracketed_operands, operator, parse, precedence, renamed
from solver.model import bind
from solver.problems import listed
from solver.reproduction import Arrival, Flow, Kernel, System, infected_system, taking_part

# Unicode spells one of them "lamda".
GREEK = {unicodedata.name(letter).split()[-1].lower(): letter for letter in "αβγδεζηθικμνξπρστυφχψω"} | {"lambda": "λ"}
SIGNS = {"*": "·", "-": "−", "<=": "≤", ">=": "≥", "!=": "≠", "==": "=", "<": "&lt;", ">": "&gt;"}
_PRODUCT = precedence(operator("*", Node("number", "1"), Node("number", "1")))


def symbol(name: str) -> str:
    stem = name.rstrip("0123456789")
    index = f"<sub>{name[len(stem) :]}</sub>" if stem and stem != name else ""
    return f"<i>{escape(GREEK.get(stem, stem) or name)}</i>{index}"


def typeset(node: Node) -> str:
    if node.kind == "number":
        return node.text
    if node.kind == "name":
        return symbol(node.text)
    if node.kind == "call":
        return f"{escape(node.text)}({', '.join(map(typeset, node.args))})"
    operands = [
        f"({typeset(arg)})" if bracketed else typeset(arg)
        for arg, bracketed in zip(node.args, bracketed_operands(node), strict=True)
    ]
    if node.text == "^":
        # A superscript within a superscript is not raised any further, and would mislead.
        return "^".join(operands) if "<su" in operands[1] else f"{operands[0]}<sup>{typeset(node.args[1])}</sup>"
    sign = SIGNS.get(node.text, node.text)
    return f" {sign} ".join(operands) if len(operands) == 2 else sign + " " * (sign == "not") + operands[0]


def _factor(formula: str, age: str = "a") -> str:
    """A formula as one factor of a product, with its age `a` called `age`. A plain 1 is left out."""
    node = parse(renamed(formula, "a", age))
    is_plain = precedence(node) > _PRODUCT or (precedence(node) == _PRODUCT and node.text == "*")
    return "" if node == Node("number", "1") else typeset(node) if is_plain else f"({typeset(node)})"


class _Unspecified:
    """Levels and forces are shown by name, so their values play no part."""

    def at_risk(self, infection: object) -> Term:
        return ZERO

    def force(self, arrow: str, cause: str) -> Term:
        return ZERO


class Equations:
    """Raises ModelError if the model has problems."""

    def __init__(self, model: Model, number: str, birth_colour: str) -> None:
        self._model, self._number, self._birth_colour = model, number, birth_colour
        self._bound = bind(model)
        self._system: System = infected_system(self._bound, number, _Unspecified())

    def html(self) -> str:
        resident = self._model.asked_numbers()[self._number].resident
        state = f"the endemic state of {escape(listed(resident))}" if resident else "the disease-free state"
        rows = "".join(row for name in self._system.clocks for row in self._rows(name))
        left_out = [name for name in self._system.clocks if name not in taking_part(self._system)]
        notes = [
            f"{escape(self._number)} is the spectral radius of <i>B</i><sup>+</sup>(<i>M</i> − <i>B</i><sup>−</sup>)"
            "<sup>−1</sup>, and exists while that of <i>B</i><sup>−</sup><i>M</i><sup>−1</sup> is below 1.",
            f"Ages and rates are in {self._model.time_unit}s. A star marks a level at {state}.",
            f"Not on a path from birth to birth, and so left out: {escape(listed(left_out))}." * bool(left_out),
        ]
        return (
            f"<p><b>The infected, linearised at {state}</b></p><table cellspacing='0' cellpadding='2'>{rows}</table>"
            f"<p>{' '.join(notes)}</p>{self._definitions()}"
        )

    def _rows(self, name: str) -> list[str]:
        system, clock = self._system, self._system.clocks[name]
        losses = [("−", self._flow(loss), loss.arrow, "M") for loss in system.losses if loss.source == name]
        arriving = [arrival for arrival in system.arrivals if arrival.target == name]
        at_zero = [one for one in arriving if isinstance(one, Kernel) and clock and not one.keeps_age]
        along = [self._gain(one) for one in arriving if one not in at_zero]
        member = f"<i>{escape(name)}</i>"
        if not clock:
            return self._equation(f"d{member}/d<i>t</i>", along + losses)
        left = f"∂{member}/∂<i>t</i> + ∂{member}/∂<i>a</i>"
        return self._equation(left, along + losses) + self._equation(f"{member}(0)", list(map(self._gain, at_zero)))

    def _equation(self, left: str, terms: list[tuple[str, str, str, str]]) -> list[str]:
        rows = []
        for index, (sign, term, arrow, part) in enumerate(terms or [("+", "0", "", "")]):
            style = f" style='color: {self._birth_colour}'" if part.startswith("B<sup>+") else ""
            role = "birth" if style else "transition"
            remark = f"{escape(arrow)}: {role}, in <i>{part}</i>" if arrow else ""
            start = f"{left} =" if index == 0 else ""
            rows.append(
                f"<tr><td align='right' style='white-space: nowrap'>{start}</td>"
                f"<td>{sign * (index > 0 or sign != '+')}</td>"
                f"<td{style}>{term}</td><td{style}>&nbsp;&nbsp;<small>{remark}</small></td></tr>"
            )
        return rows

    def _gain(self, arrival: Arrival) -> tuple[str, str, str, str]:
        part = "B<sup>+</sup>" if arrival.is_birth else "M" if isinstance(arrival, Flow) else "B<sup>−</sup>"
        return "+", self._flow(arrival) if isinstance(arrival, Flow) else self._kernel(arrival), arrival.arrow, part

    def _share(self, arrival: Arrival, age: str = "a") -> str:
        share = self._model.asked_numbers()[self._number].births.get(arrival.arrow)
        if share is None or not arrival.target:
            return ""
        return _factor(share if arrival.is_birth else f"1 - ({share})", age)

    def _level(self, name: str, age: str, star: str = "") -> str:
        return f"<i>{escape(name)}</i>{star}" + f"(<i>{age}</i>)" * bool(self._model.clock_of(name))

    def _rate(self, part: Arrival, age: str) -> str:
        arrow = self._model.arrows[part.arrow]
        # Where the resident infects the counted, its force acts on them as a rate.
        return f"<i>λ</i>*(<i>{age}</i>)" if arrow.kind == "infect" else _factor(arrow.rate, age)

    def _flow(self, flow: Flow) -> str:
        return " · ".join(filter(None, (self._share(flow), self._rate(flow, "a"), self._level(flow.source, "a"))))

    def _kernel(self, kernel: Kernel) -> str:
        arrow = self._model.arrows[kernel.arrow]
        is_infection = arrow.kind == "infect" and arrow.source not in self._system.clocks
        if is_infection or arrow.kind == "contact":
            factors = [self._share(kernel), _factor(arrow.rate), _factor(arrow.by.get(kernel.source, "1"))]
        else:
            factors = [self._share(kernel, "x"), self._rate(kernel, "x")]
        term = " · ".join(filter(None, (*factors, self._level(kernel.source, "x"))))
        term = self._integral(term, self._system.clocks[kernel.source], "x")
        term = f"{self._level(arrow.source, 'a', '*')} {term}" if is_infection else term
        return term if kernel.keeps_age else self._integral(term, kernel.over, "a")

    def _integral(self, integrand: str, clock: str, age: str) -> str:
        if not clock:
            return integrand
        end = f"{self._bound.ends[clock]:.4g}".replace("inf", "∞")
        return f"∫<sub>0</sub><sup>{end}</sup> {integrand} d<i>{age}</i>"

    def _definitions(self) -> str:
        model = self._model
        lines = [
            f"{self._level(name, 'a', '*')} = {typeset(parse(one.profile))}"
            for name, one in model.compartments.items()
            if one.profile
        ]
        lines += [f"{escape(name)}(<i>a</i>) = {typeset(parse(formula))}" for name, formula in model.functions.items()]
        values = [f"{symbol(name)}&nbsp;=&nbsp;{self._bound.scope.parameter(name):.6g}" for name in model.parameters]
        lines += [", &nbsp;".join(values)] * bool(values)
        return f"<p><b>Where</b><br>{'<br>'.join(lines)}</p>" if lines else ""
