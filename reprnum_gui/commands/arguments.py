"""The arguments that several subcommands share."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from pathlib import Path

from reprnum_gui.commands.messages import print_notes
from reprnum_gui.files.project import Project, Stored
from reprnum_gui.files.storage import load
from solver.model import with_values


def add_model_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a project (.h5) or a model (.toml)")
    parser.add_argument(
        "--set", type=assignment, action="append", default=[], metavar="NAME=VALUE", help="override a parameter"
    )


def add_json_argument(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")


def chosen_project(options: Namespace) -> Project:
    return chosen_file(options).project


def chosen_file(options: Namespace) -> Stored:
    stored = load(options.file)
    print_notes(stored.notes)
    return replace(stored, project=replace(stored.project, model=with_values(stored.project.model, dict(options.set))))


def assignment(word: str) -> tuple[str, str]:
    name, sign, value = word.partition("=")
    if not sign:
        raise ArgumentTypeError(f'"{word}" is not of the form NAME=VALUE')
    return name.strip(), value.strip()


def finite_number(word: str) -> float:
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ArgumentTypeError(f'"{word}" is not a number')
    return number
