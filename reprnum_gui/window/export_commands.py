"""The commands that take results out: the report, the workbook, the diagram and the model's text."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt
from PySide6.QtWidgets import QApplication, QProgressDialog

from reprnum_gui.canvas.export import diagram_picture
from reprnum_gui.document.worker import Worker
from reprnum_gui.files.errors import FileError
from reprnum_gui.files.project import Stored
from reprnum_gui.files.spreadsheets import write_workbook
from reprnum_gui.files.storage import save
from reprnum_gui.look.file_dialogs import save_chosen
from reprnum_gui.look.pictures import Picture
from reprnum_gui.look.widgets import finish_typing, tell
from reprnum_gui.reporting.completion import Completed, complete
from reprnum_gui.reporting.workbook import sheets
from reprnum_gui.window.frame import Frame
from solver import ModelError


class ExportCommands:
    def __init__(self, window: Frame) -> None:
        self._window = window

    def report(self) -> None:
        from reprnum_gui.reporting.report_files import FORMATS, write_report  # brings in pyqtgraph

        keep_alive = partial(QApplication.processEvents, QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        self._export(
            "Save the report", FORMATS, lambda path, done: write_report(path, done, self._window.files.name, keep_alive)
        )

    def workbook(self) -> None:
        self._export(
            "Save all results", {".xlsx": "Excel workbook"}, lambda path, done: write_workbook(path, sheets(done))
        )

    def model_text(self) -> None:
        finish_typing()
        window = self._window
        save_chosen(
            window,
            "Save the model as text",
            window.files.name,
            {".toml": "Model text"},
            lambda path: save(path, Stored(window.document.project)),
        )

    def diagram(self) -> Picture:
        return diagram_picture(self._window.workbench.canvas.drawing, self._window.files.name)

    def _export(self, title: str, formats: Mapping[str, str], write: Callable[[Path, Completed], None]) -> None:
        finish_typing()
        if self._window.live.has_errors:
            tell(self._window, "There are no results yet. The Problems page says what the model still needs.")
            return
        save_chosen(self._window, title, self._window.files.name, formats, partial(self._complete_and, write))

    def _complete_and(self, write: Callable[[Path, Completed], None], path: Path) -> None:
        dialog = QProgressDialog("Bringing the results up to date…", "Cancel", 0, 101, self._window)
        dialog.setWindowModality(Qt.WindowModality.WindowModal)
        dialog.setWindowTitle("Reprnum")
        dialog.show()
        worker, loop, ends = Worker(dialog), QEventLoop(), list[Completed | Exception]()
        worker.yielded.connect(lambda so_far: dialog.setValue(round(100 * so_far.progress)))
        for signal in (worker.finished, worker.failed):
            signal.connect(ends.append)
            signal.connect(loop.quit)
        dialog.canceled.connect(loop.quit)
        worker.submit(partial(complete, self._window.files.snapshot()))
        loop.exec()
        try:
            for end in ends:
                if isinstance(end, Exception):
                    raise FileError(f"Nothing was saved. {end}") if isinstance(end, ModelError) else end
                dialog.setLabelText("Writing…")
                write(path, end)
                self._window.studies.adopt(end.outcomes)
                self._window.document.remarked.emit(f"Saved to {path}")
        finally:
            worker.close()
            dialog.hide()
            dialog.deleteLater()
