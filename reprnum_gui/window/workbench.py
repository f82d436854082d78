"""The editor's panels, side by side."""

from PySide6.QtCore import QByteArray, QSettings, Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from reprnum_gui.analyses.allocation.form import AllocationForm
from reprnum_gui.analyses.comparison.form import ComparisonForm
from reprnum_gui.analyses.drivers.form import DriversForm
from reprnum_gui.analyses.form import PlanForm
from reprnum_gui.analyses.options.form import OptionsForm
from reprnum_gui.analyses.page import AnalysisPage
from reprnum_gui.analyses.sweep.form import SweepForm
from reprnum_gui.analyses.threshold.form import ThresholdForm
from reprnum_gui.analyses.uncertainty.form import UncertaintyForm
from reprnum_gui.canvas.view import Canvas
from reprnum_gui.document.document import Document
from reprnum_gui.document.live import LiveResults
from reprnum_gui.document.studies import Studies
from reprnum_gui.editors.inspector import Inspector
from reprnum_gui.editors.sidebar import Sidebar
from reprnum_gui.look.icons import icon
from reprnum_gui.look.theme import colours
from reprnum_gui.look.widgets import link, scrolling
from reprnum_gui.results.accuracy_page import AccuracyPage
from reprnum_gui.results.equations_page import EquationsPage
from reprnum_gui.results.overview import Overview
from reprnum_gui.results.page import ResultPage
from reprnum_gui.results.problem_list import ProblemList

ANALYSES: dict[str, type[PlanForm]] = {
    "Explore": SweepForm,
    "Threshold": ThresholdForm,
    "Drivers": DriversForm,
    "Uncertainty": UncertaintyForm,
    "Scenarios": ComparisonForm,
    "Campaigns": OptionsForm,
    "Plan": AllocationForm,
}


class Workbench(QSplitter):
    def __init__(self, document: Document, live: LiveResults, studies: Studies) -> None:
        super().__init__()
        self._live = live
        self.canvas = Canvas(document, live)
        self.sidebar = Sidebar(document, live)
        self.inspector = Inspector(document, live)
        self.pages: dict[str, ResultPage] = {
            "Results": Overview(document, live),
            **{title: AnalysisPage(form, studies, document, live) for title, form in ANALYSES.items()},
            "Accuracy": AccuracyPage(document, live),
            "Equations": EquationsPage(document, live),
            "Problems": ProblemList(document, live),
        }
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Results and analyses")
        self.tabs.setDocumentMode(True)
        # Stated, since the pages' own minimum changes with their content, and would move the diagram.
        self.tabs.setMinimumHeight(16 * self.fontMetrics().height())
        for title, page in self.pages.items():
            self.tabs.addTab(page, title)

        definitions = scrolling(self.sidebar)
        definitions.setMinimumWidth(13 * self.fontMetrics().height())
        upper = _fill(QSplitter(), (definitions, 0), (self.canvas, 1))
        left = _fill(QSplitter(Qt.Orientation.Vertical), (upper, 3), (self.tabs, 2))
        _fill(self, (left, 1), (self.inspector, 0))
        self._splitters = {"upper": upper, "left": left, "whole": self}
        self._enlarge = link("Enlarge ▴", self._toggle_size, "Give these pages the diagram's room, or give it back")
        self.tabs.setCornerWidget(self._enlarge)
        self.reset_layout()
        self._counted: object = None
        live.changed.connect(self._count_problems)
        document.opened.connect(self._start_over)

    def turn_to(self, title: str) -> None:
        self.tabs.setCurrentWidget(self.pages[title])

    def _start_over(self) -> None:
        self.tabs.setCurrentIndex(0)
        if self._splitters["upper"].isHidden():
            self._toggle_size()

    def _toggle_size(self) -> None:
        upper = self._splitters["upper"]
        upper.setHidden(not upper.isHidden())
        self._enlarge.setText("Show the diagram ▾" if upper.isHidden() else "Enlarge ▴")

    def reset_layout(self) -> None:
        line = self.fontMetrics().height()
        for name, sizes in (("upper", [16 * line, 800]), ("left", [330, 340]), ("whole", [1000, 24 * line])):
            self._splitters[name].setSizes(sizes)

    def remember_layout(self) -> None:
        for name, splitter in self._splitters.items():
            QSettings().setValue(f"layout/{name}", splitter.saveState())

    def recall_layout(self) -> None:
        for name, splitter in self._splitters.items():
            if isinstance(state := QSettings().value(f"layout/{name}"), QByteArray):
                splitter.restoreState(state)

    def _count_problems(self) -> None:
        serious = sorted(problem.severity for problem in self._live.problems if problem.severity != "note")
        serious = serious if self.canvas.document.model.compartments else []  # an empty canvas is no fault
        if (counted := (serious, colours())) == self._counted:
            return  # setting a tab's text, even to the same, repaints every page
        self._counted, index = counted, self.tabs.indexOf(self.pages["Problems"])
        self.tabs.setTabText(index, f"Problems ({len(serious)})")
        self.tabs.setTabIcon(index, icon(serious[0], colours().of_severity(serious[0])) if serious else QIcon())


def _fill(splitter: QSplitter, *parts: tuple[QWidget, int]) -> QSplitter:
    splitter.setChildrenCollapsible(False)
    splitter.setHandleWidth(1)
    for index, (widget, stretch) in enumerate(parts):
        splitter.addWidget(widget)
        splitter.setStretchFactor(index, stretch)
    return splitter
