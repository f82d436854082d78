"""The guided step from a contact matrix and a population to a working model."""

from functools import partial

from PySide6.QtWidgets import QTabWidget, QWidget

from reprnum_gui.dialogs.data_dialog import DataDialog, PositiveField, reading_step
from reprnum_gui.dialogs.file_pane import FilePane
from reprnum_gui.dialogs.questions import Questions
from reprnum_gui.document.worker import Worker
from reprnum_gui.files.project import Project
from reprnum_gui.look.widgets import button, column, label, row, say
from solver import Model, ModelError, compute
from solver.fitting import TIME_UNIT, scaled_to, seir_from_contacts
from solver.model import Matrix, Table
from solver.wording import digits

STEPS = ("1. Contact matrix", "2. Population", "3. Share immune (optional)")


def _built(
    contacts: Matrix, population: Table, immunity: Table | None, days: list[float], known: float | None
) -> tuple[Model, str]:
    """On the worker: the model, and what to say of it."""
    model = seir_from_contacts(contacts, population, days[0], days[1], immunity)
    if known is None:
        return model, f"With a 5% chance of transmission at each contact, R0 = {digits(compute(model).numbers['R0'])}."
    scaled = scaled_to(model, known)
    factor = f'{scaled.factor:.4g}, the parameter "{scaled.parameter}"'
    return scaled.model, f"To give R0 = {known:g}, transmission is multiplied by {factor}."


class ContactModelDialog(DataDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "A model from a contact matrix")
        self.project: Project | None = None
        self.worker = Worker(self)
        self.panes = [FilePane("matrix"), FilePane("table"), FilePane("table")]
        self.questions = [Questions(TIME_UNIT), Questions(TIME_UNIT, "counts"), Questions(TIME_UNIT, "shares")]
        self._steps = QTabWidget()
        for title, pane, questions in zip(STEPS, self.panes, self.questions, strict=True):
            self._steps.addTab(reading_step(pane, questions), title)
            questions.changed.connect(self._update)
            pane.changed.connect(self._update)
        self._days = [
            PositiveField("Latent period", 2, self._update),
            PositiveField("Infectious period", 5, self._update),
        ]
        self._known = PositiveField("Known R0", None, self._update, "optional")
        self.outcome = label()
        self._next = self.add_button(
            button("Next", lambda: self._steps.setCurrentIndex(self._steps.currentIndex() + 1))
        )
        self._create = self.add_button(button("Create the model", lambda: self.accept() if self.project else None))
        words = ("Latent for", "days, infectious for", "days.    Scale to a known R0 of")
        fields = [
            one
            for text, field in zip(words, (*self._days, self._known), strict=True)
            for one in (label(text, wrap=False), field)
        ]
        self.setLayout(layout := column(self._steps, row(*fields, None, self.buttons), self.outcome, margin=10))
        layout.setStretch(0, 1)
        self._steps.currentChanged.connect(lambda index: self._next.setEnabled(index < len(STEPS) - 1))
        self.worker.finished.connect(self._show)
        self.worker.failed.connect(self._fail)
        self._update()

    def _update(self) -> None:
        contacts, population, immunity = (questions.result for questions in self.questions)
        self.questions[0].compare_with(population if isinstance(population, Table) else None)
        self.project = None
        self._create.setEnabled(False)
        self.worker.cancel()
        for index, (title, questions) in enumerate(zip(STEPS, self.questions, strict=True)):
            self._steps.setTabText(index, title + " ✓" * (questions.result is not None))
        if not isinstance(contacts, Matrix) or not isinstance(population, Table):
            say(self.outcome, "A contact matrix and a population are needed.", "muted")
        elif isinstance(immunity, Matrix) or (immunity is None and self.panes[2].found.source):
            say(self.outcome, "The file of the share immune is not read yet. See step 3.", "warning")
        else:
            say(self.outcome, "Computing…", "muted")
            days = [field.value or 0.0 for field in self._days]
            self.worker.submit(partial(_built, contacts, population, immunity, days, self._known.value))

    def _show(self, built: tuple[Model, str]) -> None:
        model, remark = built
        sources = "\n".join(
            part.source for section in ("matrices", "tables") for part in model.section(section).values()
        )
        self.project = Project("SEIR from a contact matrix", source=sources, notes=remark, model=model)
        say(self.outcome, remark, "")
        self._create.setEnabled(True)

    def _fail(self, error: Exception) -> None:
        say(self.outcome, str(error), "error")
        if not isinstance(error, ModelError):
            raise error
