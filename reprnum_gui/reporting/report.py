"""The report, as one HTML page in the subset that Qt can also print. Every piece of a user's text is escaped."""

import base64
import datetime
import itertools
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from PySide6.QtCore import QSize

from reprnum_gui import __version__
from reprnum_gui.analyses.findings import Cell, Rows
from reprnum_gui.analyses.kinds import findings
from reprnum_gui.canvas.drawing import draw
from reprnum_gui.canvas.export import diagram_picture
from reprnum_gui.charts import profiles
from reprnum_gui.charts.chart import Chart
from reprnum_gui.charts.export import chart_picture
from reprnum_gui.charts.rates import matrix_chart, table_chart
from reprnum_gui.look.pictures import Picture
from reprnum_gui.look.theme import LIGHT
from reprnum_gui.reporting.completion import Completed
from reprnum_gui.reporting.workbook import arrow_rows, parameter_rows
from reprnum_gui.results.equations import Equations
from solver.model import Scope, users
from solver.problems import Problem
from solver.review import warnings_on
from solver.studies import SweepOutcome
from solver.wording import (
    births_in_words,
    digits,
    explanation,
    generation_in_words,
    kind_of,
    speed_in_words,
    stay_in_words,
    verdict,
)

WIDTH = 660  # of the text, in pixels at 96 to the inch
WIDE, HALF = QSize(WIDTH, 245), QSize(WIDTH // 2 - 4, 250)
TALLEST_DIAGRAM = 520

METHOD = (
    "The infected compartments are linearised at the disease-free state or, for an invasion number, at the resident "
    "strain's endemic state. The arrows marked as birth define a next-generation operator, and the number is its "
    "spectral radius. The operator is approximated by collocation of the age-integrated state at Chebyshev points, "
    "piece by piece, on a mesh that is refined until the estimated error meets the tolerance. The estimate compares "
    "two independent resolutions. It covers the arithmetic alone, not the uncertainty of the model or its data."
)
CITATION = (
    "De Reggi, Scarabel and Vermiglio, <i>Approximating reproduction numbers: a general numerical method for "
    "age-structured models</i>."
)
BODY = f"font: 13px/1.4 sans-serif; color: {LIGHT.ink}; background: white; max-width: {WIDTH}px; margin: 32px auto"
STYLE = f"""
h1 {{ font-size: 24px; margin-bottom: 2px; }}
h2 {{ font-size: 18px; color: {LIGHT.accent}; margin-top: 22px; margin-bottom: 4px; }}
h3 {{ font-size: 14px; margin-top: 14px; margin-bottom: 2px; }}
p {{ margin-top: 4px; margin-bottom: 6px; }}
.muted {{ color: {LIGHT.muted}; }}
.warning {{ color: {LIGHT.warning}; }}
.grid {{ border-collapse: collapse; margin-top: 6px; margin-bottom: 8px; }}
.cell {{ border-bottom: 1px solid {LIGHT.line}; padding: 3px 6px; font-size: 12px; text-align: left; }}
"""


class Report:
    def __init__(self, done: Completed, fallback_title: str) -> None:
        self._done, self._project, self._model = done, done.project, done.project.model
        self.title = done.project.title or fallback_title
        self._analyses = [(name, outcome, findings(outcome, done.project)) for name, outcome in done.analyses()]

    def parts(self) -> Iterator[str]:
        """The page's body, in pieces that belong together on a page."""
        byline = [self._project.author, datetime.date.today().isoformat(), f"Reprnum {__version__}"]
        yield f"<h1>{escape(self.title)}</h1>" + _paragraph(" · ".join(filter(None, byline)), "muted")
        for title, section in (
            ("Findings", self._findings),
            ("The model", self._the_model),
            ("Results by age", self._by_age),
            ("Analyses", self._each_analysis),
            ("Assumptions", self._assumptions),
            ("Equations", self._equations),
            ("Accuracy", self._accuracy),
        ):
            yield from _headed(f"<h2>{title}</h2>", section())
        yield f"<h2>Method</h2>{_paragraph(METHOD)}<p>The method is that of {CITATION}</p>"

    def page(self, parts: Iterable[str]) -> str:
        head = f"<meta charset='utf-8'><title>{escape(self.title)}</title><style>{STYLE}</style>"
        body = "\n".join(parts)
        return f"<!DOCTYPE html>\n<html lang='en'><head>{head}</head><body style='{BODY}'>\n{body}\n</body></html>\n"

    def _findings(self) -> Iterator[str]:
        model, results = self._model, self._done.results
        said: list[Problem] = []
        last_speed = None  # numbers of one strain share it, and it is said once
        for name, result in results.numbers.items():
            value = (
                f"{name} does not exist."
                if result.value is None
                else f"{name} is {digits(result)}, {verdict(model, result)}."
            )
            about = model.asked_numbers()[name].description
            kind = kind_of(model, name, result) + f" ({about})" * bool(about)
            kind += ", with any immunity or control that the model has" * (
                kind.startswith("basic") and not model.is_demographic
            )
            sentences = [f"It is the {kind}.", explanation(model, name, result)]
            speed = speed_in_words(model, self._done.growth[name])
            if speed != last_speed:
                sentences += [generation_in_words(model, name, result), speed]
            last_speed = speed
            doubts = [note for note in warnings_on(model, name, results.notes) if note.message != result.reason]
            fresh = [f"Warning. {note}" for note in doubts if note not in said]
            fresh += ["A warning above holds for this number too."] * (len(fresh) < len(doubts))
            said += doubts
            yield f"<p><b>{escape(value)}</b> {escape(' '.join(filter(None, sentences)))}</p>{_warnings(fresh)}"
        for name, outcome, found in self._analyses:
            if not isinstance(outcome, SweepOutcome):
                text = " ".join([*found.sentences, *found.assumptions])
                yield f"<p><b>{escape(name)}.</b> {escape(text)}</p>{_warnings(found.warnings)}"
        others = [note for note in results.notes if note.severity == "warning" and note.place.section != "numbers"]
        yield _warnings(f"Warning. {note}" for note in others if note not in said)
        yield from (
            _paragraph(f'"{name}" could not be computed. {fault}', "warning")
            for name, fault in self._done.faults.items()
        )

    def _the_model(self) -> Iterator[str]:
        number = next(iter(self._model.asked_numbers()))
        diagram = diagram_picture(draw(self._project, number), f"Diagram, with the births of {number}")
        yield f"{_paragraph(self._project.description)}<p>{_image(diagram)}</p>"
        ends = {name: f"{name}, to {end}".replace("to inf", "with no end") for name, end in self._model.clocks.items()}
        scope = Scope(self._model)
        rows = [
            [
                name,
                "infected" if one.infected else "uninfected",
                ends.get(one.clock, "none"),
                one.description,
                stay_in_words(scope, name, in_full=True).removeprefix("lasts "),
                one.profile or "",
            ]
            for name, one in self._model.compartments.items()
        ]
        header = ["Compartment", "Kind", f"Age ({self._model.time_unit}s)", "Description", "Stay", "Fixed level"]
        columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
        yield _table([list(row) for row in zip(*columns, strict=True)])
        if self._model.total is not None:
            yield _paragraph(f"The population is closed, and totals {self._model.total}.")
        if self._model.growing:
            yield _paragraph("The population grows or shrinks by its own births, and has its stable age distribution.")

    def _by_age(self) -> Iterator[str]:
        results = self._done.results
        for index, (name, result) in enumerate(results.numbers.items()):
            topics = (
                *profiles.OF_A_CASE,
                profiles.STAYS,
                profiles.BOTH_AGES,
                profiles.RESIDENT,
                *[profiles.DISEASE_FREE] * (index == 0),
            )
            views = [view for view in profiles.views(self._model, results, result) if view.topic in topics]
            charts = [profiles.profile_chart(self._model, results, name, view) for view in views]
            telling = [chart for chart in charts if len(chart.categories) != 1]  # a lone bar is the whole
            yield from _headed(f"<h3>{escape(name)}</h3>", _figures(telling))

    def _each_analysis(self) -> Iterator[str]:
        for name, _, found in self._analyses:
            lead = f"<h3>{escape(name)}</h3>{_paragraph(' '.join(found.in_full))}"
            yield from _headed(lead, itertools.chain([_table(found.summary)], _figures(found.charts)))

    def _assumptions(self) -> Iterator[str]:
        model, scope = self._model, Scope(self._model)
        yield from (_table(parameter_rows(self._done)), _table(arrow_rows(model)))
        births = [
            [name, kind_of(model, name, one), births_in_words(model, name)]
            for name, one in self._done.results.numbers.items()
        ]
        yield _table([["Number", "Kind", "What counts as birth"], *births])
        data = [
            (section, name, one) for section in ("tables", "matrices") for name, one in model.section(section).items()
        ]
        yield _table(
            [
                ["Table or matrix", "Kind", "Description", "Source"],
                *([name, one.kind, one.description, one.source] for _, name, one in data),
            ]
        )
        used = [(section, name) for section, name, _ in data if users(model, section, name)]
        yield from _figures(
            [(table_chart if section == "tables" else matrix_chart)(scope, name) for section, name in used]
        )
        yield _paragraph(f"Source: {self._project.source}" * bool(self._project.source))

    def _equations(self) -> Iterator[str]:
        for name in self._model.asked_numbers():
            yield f"<h3>{escape(name)}</h3>{Equations(self._model, name, LIGHT.birth).html()}"

    def _accuracy(self) -> Iterator[str]:
        rows: list[list[Cell]] = [["Number", "Value", "Estimated error", "Transition radius", "Status"]]
        for name, one in self._done.results.numbers.items():
            figures = ("", "") if one.value is None else (digits(one, 10), f"{one.error:.0e}")
            rows.append([name, *figures, "" if one.transition_radius is None else one.transition_radius, one.status])
        yield _table(rows) + _paragraph(f"The relative tolerance is {self._model.accuracy.tolerance:g}.")
        yield from (_paragraph(str(note), "muted") for note in self._done.results.notes if note.severity == "note")


def _paragraph(text: str, style: str = "") -> str:
    return f"<p class='{style}'>{'<br>'.join(map(escape, text.splitlines()))}</p>" if text else ""


def _warnings(texts: Iterable[str]) -> str:
    return "".join(_paragraph(text, "warning") for text in texts)


def _table(rows: Rows) -> str:
    """Without the columns that are empty."""
    if len(rows) < 2:
        return ""
    kept = [index for index in range(len(rows[0])) if any(row[index] != "" for row in rows[1:])]

    def line(row: Sequence[Cell], tag: str) -> str:
        texts = (cell if isinstance(cell := row[index], str) else f"{cell:.6g}" for index in kept)
        return "<tr>" + "".join(f"<{tag} class='cell' align='left'>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table class='grid' width='100%'><thead>{line(rows[0], 'th')}</thead>{body}</table>"


def _headed(heading: str, parts: Iterable[str]) -> Iterator[str]:
    """The parts that are not empty, with the heading joined to the first so that no page ends between them."""
    for index, part in enumerate(filter(None, parts)):
        yield heading * (index == 0) + part


def _figures(charts: Sequence[Chart]) -> Iterator[str]:
    """Two to a row, and an odd one across the page."""
    charts = [chart for chart in charts if not chart.is_empty]
    for first in range(0, len(charts), 2):
        pair = charts[first : first + 2]
        size = WIDE if len(pair) == 1 and (len(charts) == 1 or pair[0].heat is None) else HALF
        yield f"<p>{''.join(_image(chart_picture(chart, size)) for chart in pair)}</p>"


def _image(picture: Picture) -> str:
    size = picture.size * min(1.0, WIDTH / picture.size.width(), TALLEST_DIAGRAM / picture.size.height())
    source = f"data:image/png;base64,{base64.b64encode(picture.encoded('.png')).decode()}"
    return f'<img alt="{escape(picture.title)}" width="{size.width()}" height="{size.height()}" src="{source}">'
