"""Follows the tutorial, and checks the manual. With --pictures, it remakes the manual's pictures on the way."""

import re
import runpy
from pathlib import Path

import pytest
from PySide6.QtCore import Qt

from reprnum_gui.window.help import PAGES
from solver.model.vocabulary import BUILT_IN_CONSTANTS, BUILT_IN_FUNCTIONS
from tests.gui.test_analysis_pages import settled

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"


@pytest.fixture
def picture(request, user):
    def take(name, widget=None, height=None):
        if request.config.getoption("--pictures"):
            user.qtbot.wait(500)
            shot = (widget or user.window).grab()
            (DOCS / "images").mkdir(exist_ok=True)
            assert shot.copy(0, 0, shot.width(), height or shot.height()).save(str(DOCS / "images" / f"{name}.png"))

    return take


def test_the_tutorial(user, picture):
    tutorial, workbench = (DOCS / "tutorial.md").read_text(encoding="utf-8"), user.window.workbench

    def reads(name):
        assert f"**{user.card(name).value.text()}**" in tutorial

    for name, x, y in (("S", 180, 130), ("E", 420, 130), ("I", 640, 130), ("R", 420, 245)):
        user.add_compartment(name, x, y)
    for source, target, kind in (("S", "E", "infect"), ("E", "I", "move"), ("I", "R", "move")):
        user.draw_arrow(source, target, kind)
    reads("R0")
    picture("tutorial-arrows", user.canvas)

    for arrow, days in (("onset", "8"), ("recovery", "7")):
        user.select(arrow)
        user.type("Length of the stay", days)
    user.select("infection")
    user.type("Rate", "beta")
    picture("tutorial-parameter", workbench.inspector, 290)
    user.click("Create parameter beta")
    user.type("Value of beta", "0.95")
    reads("R0")

    user.draw_arrow("S", "R", "move")
    user.type("Share", "85")
    user.type("Age", "1")
    reads("R")
    picture("tutorial-vaccination")

    user.click("+ Number")
    user.type("Name", "T_school")
    user.type("Births from age", "5")
    user.type("Births below age", "18")
    reads("T_school")
    picture("tutorial-number", workbench.inspector, 232)

    user.click("Card of R")
    user.command("Threshold")
    user.click("New threshold")
    assert f"**{re.search(r'beta = [0-9.]+[0-9]', settled(user, 'Threshold').sentences.text())[0]}**" in tutorial
    assert user.find("From").text() == "0"
    picture("tutorial-threshold", workbench.tabs)


def test_the_main_picture(user, picture):
    user.open_example("rubella")
    user.select("horizontal")
    assert f"R0 = {user.card().value.text()}" in (ROOT / "README.md").read_text(encoding="utf-8")
    picture("window")


def test_f1_shows_every_page(user):
    user.press(Qt.Key.Key_F1)
    for page in PAGES:
        user.window.show_help(page)
        heading = (DOCS / page).read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        assert user.find("Page of the manual").toPlainText().startswith(heading)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or f"(docs/{page.name})" in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_formula_reference_has_every_built_in_name():
    words = set(re.findall(r"\w+", (DOCS / "formulas.md").read_text(encoding="utf-8")))
    assert [name for name in (*BUILT_IN_FUNCTIONS, *BUILT_IN_CONSTANTS) if name not in words] == []


def test_the_examples_in_the_manual_give_what_they_say(tmp_path, capsys, reprnum):
    def block(page, language):
        return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)[1]

    (tmp_path / "example.py").write_text(code := block("library.md", "python"))
    runpy.run_path(str(tmp_path / "example.py"))
    assert f"# {capsys.readouterr().out}" in code
    (tmp_path / "model.toml").write_text(block("model-language.md", "toml"), encoding="utf-8")
    status, output, errors = reprnum("compute", tmp_path / "model.toml")
    assert (status, errors) == (0, "")
    assert output.split("  (")[0] in (DOCS / "model-language.md").read_text(encoding="utf-8")
