"""The manual, offline. Its pages are the files of docs/."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QDialog, QListWidget, QTextBrowser, QWidget

from reprnum_gui.files.bundled import manual_page
from reprnum_gui.files.disk import cause_of, is_file
from reprnum_gui.look.widgets import row

PAGES = {
    "tutorial.md": "Tutorial",
    "guide.md": "User guide",
    "stays.md": "Stays and shares",
    "groups.md": "Groups",
    "numbers.md": "Births and numbers",
    "decisions.md": "From R0 to a decision",
    "warnings.md": "Warnings",
    "formulas.md": "Formulas",
    "importing.md": "Importing data",
    "model-language.md": "Model language",
    "command-line.md": "Command line",
    "file-format.md": "File format",
    "method.md": "Method",
    "validation.md": "Validation",
}
PICTURE_WIDTH = 720


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        picture = QImage(str(manual_page(f"images/{QUrl(name).fileName()}")))
        ratio = self.devicePixelRatioF()
        width = round(min(picture.width(), PICTURE_WIDTH) * ratio)
        picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(ratio)
        return picture


class HelpWindow(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Reprnum manual")
        self._contents = QListWidget()
        self._contents.setAccessibleName("Contents")
        self._contents.addItems(list(PAGES.values()))
        self._contents.setSpacing(3)
        self._contents.setFixedWidth(self._contents.sizeHintForColumn(0) + 24)
        self._contents.currentRowChanged.connect(lambda index: self._show(list(PAGES)[index]) if index >= 0 else None)
        self.browser = _Browser()
        self.browser.setAccessibleName("Page of the manual")
        self.browser.setOpenLinks(False)
        self.browser.document().setDocumentMargin(16)
        self.browser.anchorClicked.connect(self._follow)
        self.setLayout(row(self._contents, self.browser, margin=6))
        self.resize(960, 660)

    def turn_to(self, page: str) -> None:
        """With no page, the one last read."""
        self._contents.setCurrentRow(list(PAGES).index(page) if page else max(self._contents.currentRow(), 0))
        self.show()
        self.raise_()
        self.activateWindow()

    def _follow(self, url: QUrl) -> None:
        if url.fileName() in PAGES:
            self.turn_to(url.fileName())
        elif url.isRelative() and is_file(manual_page(url.fileName())):
            self._contents.setCurrentRow(-1)
            self._show(url.fileName())

    def _show(self, page: str) -> None:
        try:
            text = manual_page(page).read_text(encoding="utf-8")
        except OSError as error:  # the program may run from a network drive
            text = f"This page could not be read. {cause_of(error)}"
        self.browser.setMarkdown(text)
