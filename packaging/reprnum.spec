# PyInstaller's recipe, run by make_packages.py. One folder and no UPX, since the alternatives alarm virus scanners.
import sys

sys.path.insert(0, SPECPATH)

from PyInstaller.utils.hooks import collect_data_files

import icu_data
import linux
import macos
import windows
from notices import third_party_notices
from product import COMMAND, ICONS, NAME, NOTICES, ROOT, WINDOWED_COMMAND
from trimming import UNUSED_MODULES, is_wanted

# The two folders that ship as packages of the program, as in pyproject.toml.
DATA_PACKAGES = {"resources": "reprnum_gui/resources", "docs": "reprnum_gui/manual"}
# PyInstaller misses this table, and without it scipy draws wrong samples instead of raising.
SOBOL_TABLE = collect_data_files("scipy.stats", includes=["_sobol_direction_numbers.npz"])

analysis = Analysis(
    [str(ROOT / "reprnum_gui" / "__main__.py")],
    pathex=[str(ROOT)],
    datas=[(str(ROOT / folder), package) for folder, package in DATA_PACKAGES.items()] + SOBOL_TABLE,
    excludes=UNUSED_MODULES,
)
files = [
    (destination, source, kind)
    for destination, source, kind in analysis.binaries + analysis.datas
    if is_wanted(destination, source) and "__pycache__" not in destination
]
collected = [(name, source) for name, source, _ in [*files, *analysis.pure, *analysis.scripts] if source]
NOTICES.write_text(third_party_notices(collected), encoding="utf-8")
files += [(path.name, str(path), "DATA") for path in (ROOT / "LICENSE", NOTICES)]
if sys.platform == "linux":
    files = [(name, icu_data.trimmed(name, linux.without_symbols(name, source)), kind) for name, source, kind in files]
    files = list(linux.each_library_once(files))

modules = PYZ(analysis.pure)


def program(name, **options):
    return EXE(modules, analysis.scripts, name=name, exclude_binaries=True, upx=False, **options)


if sys.platform == "win32":
    programs = [
        program(name, console=console, icon=str(ICONS / "reprnum.ico"), version=str(windows.version_file(name)))
        for name, console in ((WINDOWED_COMMAND, False), (COMMAND, True))
    ]
else:
    programs = [program(COMMAND, console=sys.platform != "darwin")]

folder = COLLECT(*programs, files, name=COMMAND, upx=False)
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name=f"{NAME}.app",
        icon=str(ICONS / "reprnum.icns"),
        bundle_identifier=macos.IDENTIFIER,
        info_plist=macos.DETAILS,
    )
