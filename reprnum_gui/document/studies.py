"""Running the project's analyses in the background, and keeping their outcomes."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Signal

from reprnum_gui.document.document import Document
from reprnum_gui.document.renamings import Renaming, renaming
from reprnum_gui.document.worker import Worker
from reprnum_gui.files.project import Project, Stored
from solver import ModelError
from solver.studies import KINDS, Options, Outcome, Outcomes, Plan, all_cores, fingerprint, named_by, run_analysis

FOLLOWING = ("outbreaks", "simulations", "long_runs")  # the kinds that run again whenever the model changes
Key = tuple[str, str]  # an analysis's kind and name


class Studies(QObject):
    """One analysis of each kind runs at a time. Outcomes are not part of the undo history."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.faults: dict[Key, str] = {}
        self.progress: dict[str, float] = {}  # of the running analysis of each kind
        self._document, self._project = document, document.project
        self._renamings: dict[str, list[Callable[[Outcome], Outcome]]] = {}  # since the run of each kind began
        self._outcomes: dict[Key, Outcome] = {}
        self._asked: dict[Key, object] = {}  # the question last run, whatever became of it
        self._running: dict[str, str] = {}
        self._workers = {kind: Worker(self) for kind in KINDS}
        for kind, worker in self._workers.items():
            worker.yielded.connect(partial(self._take, kind))
            worker.finished.connect(partial(self._finish, kind))
            worker.failed.connect(partial(self._fail, kind))
        document.opened.connect(self._open)
        document.changed.connect(self._follow)

    def outcome(self, key: Key) -> Outcome | None:
        return self._outcomes.get(key)

    def outcomes(self) -> Outcomes:
        """Of the analyses that the project now has."""
        kept = Outcomes()
        for kind, name, _ in self._document.project.analyses.plans():
            kept = kept.with_outcome(kind, name, outcome) if (outcome := self.outcome((kind, name))) else kept
        return kept

    def is_running(self, key: Key) -> bool:
        return self._running.get(key[0]) == key[1]

    def is_stale(self, key: Key) -> bool:
        outcome, project = self.outcome(key), self._document.project
        now = fingerprint(self._plan(key), project.model, project.analyses)
        return outcome is not None and outcome.fingerprint != now

    def is_new_question(self, key: Key) -> bool:
        """A change of the model only makes an outcome stale. A change of the question is a reason to run."""
        return self._asked.get(key) != self._question(key)

    def run(self, key: Key) -> None:
        (kind, name), project = key, self._document.project
        if kind in self._running:
            self._asked.pop((kind, self._running[kind]), None)
        self._running[kind], self._asked[key], self.progress[kind] = name, self._question(key), 0.0
        self._renamings[kind] = []
        if kind not in FOLLOWING:
            self._outcomes.pop(key, None)
        self.faults.pop(key, None)
        self._workers[kind].submit(
            partial(run_analysis, kind, self._plan(key), project.model, project.analyses, all_cores())
        )
        self.changed.emit()

    def cancel(self, kind: str) -> None:
        self._workers[kind].cancel()
        self._running.pop(kind, None)
        self.changed.emit()

    def adopt(self, outcomes: Outcomes) -> None:
        """Current outcomes that were computed elsewhere, for a report."""
        for kind, name, _ in self._document.project.analyses.plans():
            if name in outcomes.of(kind) and not self.is_running(key := (kind, name)):
                self._outcomes[key], self._asked[key] = outcomes.of(kind)[name], self._question(key)
        self.changed.emit()

    def _follow(self) -> None:
        before, self._project = self._project, self._document.project
        if (
            before is not self._project
            and (self._outcomes or self._running)
            and (found := renaming(before, self._project))
        ):
            self._rename(before, found)

    def _rename(self, before: Project, found: Renaming) -> None:
        """What was current stays so, and what is running goes on."""
        for kind, name, plan in before.analyses.plans():
            old, new = (kind, name), (kind, found.new if (kind, name) == (found.section, found.old) else name)
            carried = partial(
                found.outcome, fingerprint(plan, before.model, before.analyses), self._plan(new), self._project
            )
            if self._asked.pop(old, None) == self._question(old, before):
                self._asked[new] = self._question(new)
            if outcome := self._outcomes.pop(old, None):
                self._outcomes[new] = carried(outcome)
            if self.is_running(old):
                self._running[kind] = new[1]
                self._renamings[kind].append(carried)

    def _plan(self, key: Key) -> Plan:
        plan: Plan = self._document.project.analyses.of(key[0])[key[1]]
        return plan

    def _question(self, key: Key, project: Project | None = None) -> object:
        project = project or self._document.project
        plan = project.analyses.of(key[0])[key[1]]
        if key[0] in FOLLOWING:
            return fingerprint(plan, project.model, project.analyses)
        return plan, named_by(plan, project.analyses), project.model.campaigns if isinstance(plan, Options) else None

    def _open(self, stored: Stored) -> None:
        for worker in self._workers.values():
            worker.cancel()
        self._project = stored.project
        keys = [(kind, name) for kind, name, _ in stored.project.analyses.plans() if name in stored.outcomes.of(kind)]
        self._outcomes = {key: stored.outcomes.of(key[0])[key[1]] for key in keys}
        self._asked, self._running, self.faults = {key: self._question(key) for key in keys}, {}, {}

    def _take(self, kind: str, outcome: Outcome) -> None:
        self.progress[kind] = outcome.progress
        for carried in self._renamings[kind]:
            outcome = carried(outcome)
        # What follows a slider keeps its last whole outcome in view, greyed, until the next is whole.
        if kind not in FOLLOWING or outcome.progress == 1 or (kind, self._running[kind]) not in self._outcomes:
            self._outcomes[kind, self._running[kind]] = outcome
        self.changed.emit()

    def _finish(self, kind: str, _: Outcome) -> None:
        del self._running[kind]
        # An example that was only looked at holds no work of the user's.
        if self._document.path:
            self._document.history.resetClean()
        self.changed.emit()

    def _fail(self, kind: str, error: Exception) -> None:
        key = (kind, self._running.pop(kind))
        self._outcomes.pop(key, None)
        self.faults[key] = str(error) if isinstance(error, ModelError) else "The analysis failed unexpectedly."
        self.changed.emit()
        if not isinstance(error, ModelError):
            raise error
