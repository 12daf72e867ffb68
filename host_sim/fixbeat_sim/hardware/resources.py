"""Where the files that go onto a board lie: in a wheel's data folder, or else in the checkout."""

from pathlib import Path

import fixbeat

PACKAGE_DIR = Path(fixbeat.__file__).parent

_DATA_DIR = Path(__file__).parents[1] / "data"
MAIN_PY = (_DATA_DIR if _DATA_DIR.is_dir() else PACKAGE_DIR.parent) / "main.py"
BOARDS_DIR = (_DATA_DIR if _DATA_DIR.is_dir() else PACKAGE_DIR.parent.parent) / "boards"
