"""What marks a file as a Reprnum project, and of which version."""

from reprnum_gui.files.errors import FileError
from reprnum_gui.files.project import Stored
from solver.model import uses_since
from solver.records import needs_format_2

PROGRAM = "Reprnum"
FORMAT = 2  # the newest


def format_of(stored: Stored) -> int:
    """The oldest that holds it, so that colleagues with an earlier release can open all that they could compute."""
    return 2 if needs_format_2(stored) or uses_since(stored.project.model) else 1


def check_format(version: object) -> None:
    if type(version) is not int or version < 1:
        raise FileError(f'Its "format" must be a whole number, such as {FORMAT}.')
    if version > FORMAT:
        raise FileError(f"It was saved by a newer Reprnum (format {version}; this one reads up to {FORMAT}).")
