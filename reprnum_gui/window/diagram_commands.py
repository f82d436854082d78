"""The commands that act on the diagram's selection."""

from dataclasses import replace

from PySide6.QtGui import QGuiApplication

from reprnum_gui.canvas.arrow_kinds import ArrowDialog
from reprnum_gui.canvas.view import Canvas
from reprnum_gui.dialogs.split_dialog import SplitDialog
from reprnum_gui.document.deleting import delete
from reprnum_gui.document.fragments import fragment, pasted
from reprnum_gui.document.tidy import tidied
from reprnum_gui.files.errors import FileError
from reprnum_gui.files.project import Project
from reprnum_gui.files.storage import MOST_TEXT_BYTES
from reprnum_gui.files.toml_format import read_toml, write_toml
from solver import ModelError
from solver.formulas import FormulaError
from solver.problems import Place


class DiagramCommands:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._document = canvas, canvas.document
        self._document.split_wanted.connect(self.split)

    def add_arrow(self) -> None:
        dialog = ArrowDialog(self._canvas, self._document.model, self._document.selected("compartments"))
        if dialog.exec():
            self._canvas.add_arrow(*dialog.answer())
        dialog.deleteLater()

    def split(self) -> None:
        if not self._document.model.compartments:
            self._document.remarked.emit("Draw the model once first. Then split it into groups.")
            return
        dialog = SplitDialog(self._canvas, self._document.model)
        if dialog.exec():
            self._document.edit("Split into groups", dialog.result_model, select=[])
        dialog.deleteLater()

    def delete(self) -> None:
        delete(self._canvas, self._document, self._document.selection)

    def select_all(self) -> None:
        drawing = self._canvas.drawing
        self._document.select(
            [
                *(Place("compartments", name) for name in drawing.boxes),
                *(Place("arrows", name) for name in drawing.curves),
            ]
        )

    def copy(self) -> None:
        """As model text, which any Reprnum window can paste."""
        QGuiApplication.clipboard().setText(write_toml(self._fragment()))

    def cut(self) -> None:
        self.copy()
        self.delete()

    def paste(self) -> bool:
        """False if the clipboard holds no part of a model."""
        text = QGuiApplication.clipboard().text()
        try:
            part = read_toml(text) if len(text) < MOST_TEXT_BYTES else Project()
        except (FileError, ModelError):
            return False
        if part.model.compartments:
            self._insert("Paste", part)
        return bool(part.model.compartments)

    def duplicate(self) -> None:
        self._insert("Duplicate", self._fragment())

    def tidy(self) -> None:
        self._document.edit("Tidy", tidied(self._document.project))
        self._canvas.fit()

    def hide_demography(self, is_hidden: bool) -> None:
        project = self._document.project
        changed = replace(project, layout=replace(project.layout, hide_demography=is_hidden))
        self._document.edit("Hide demographic arrows" if is_hidden else "Show demographic arrows", changed)

    def _fragment(self) -> Project:
        return fragment(self._document.project, self._document.selected("compartments"), self._document.number)

    def _insert(self, description: str, part: Project) -> None:
        try:
            project, names = pasted(self._document.project, part, self._document.number)
        except (FormulaError, ModelError) as error:
            self._document.remarked.emit(f"Not pasted: a formula could not be converted to this time unit. {error}")
            return
        self._document.edit(description, project, select=[Place("compartments", name) for name in names])
        spots = (self._canvas.to_screen(self._canvas.drawing.boxes[name].rectangle.centre) for name in names)
        if not any(map(self._canvas.rect().contains, spots)):  # or it would seem that nothing had happened
            self._canvas.fit()
