import pytest

from reprnum_gui.files.bundled import resource
from reprnum_gui.files.examples import EXAMPLES, TEMPLATES, bundled_path
from reprnum_gui.files.storage import load, save
from reprnum_gui.selftest.known_values import KNOWN
from solver import compute
from solver.formulas.syntax import plain_number
from solver.model.editing import with_values
from tests.models import assert_number

ALL = [*EXAMPLES, *TEMPLATES]


def test_every_bundled_file_is_offered():
    assert {path.stem for path in resource("examples").glob("*.toml")} == set(ALL)


@pytest.mark.parametrize(("name", "number", "expected"), KNOWN)
def test_known_value(name, number, expected):
    assert_number(load(bundled_path(name)).project.model, expected, number)


@pytest.mark.parametrize("name", ALL)
def test_solves_without_a_warning_and_at_both_ends_of_every_slider(name):
    model = load(bundled_path(name)).project.model
    assert not [note for note in compute(model).notes if note.severity != "note"]
    for parameter, about in model.settings().items():
        if (value := plain_number(about.value)) is not None:
            assert about.min <= value <= about.max
            for end in (about.min, about.max):
                numbers = compute(with_values(model, {parameter: str(end)})).numbers
                assert "inaccurate" not in [result.status for result in numbers.values()]


@pytest.mark.parametrize("name", EXAMPLES)
def test_is_described(name):
    project = load(bundled_path(name)).project
    assert project.title
    assert project.description
    assert project.notes.startswith("Try:")
    assert "illustrative" in project.source or "De Reggi" in project.source
    assert project.layout.positions.keys() == project.model.compartments.keys()


@pytest.mark.parametrize("name", ALL)
def test_round_trip(name, tmp_path):
    stored = original = load(bundled_path(name))
    for file in ("a.h5", "b.toml", "c.h5"):
        save(tmp_path / file, stored)
        stored = load(tmp_path / file)
        assert repr(stored) == repr(original)
