"""Write package.json, the list of files that `mpremote mip install` copies. Run it after adding or moving a module."""

import json
from pathlib import Path

import fixbeat

ROOT = Path(__file__).parents[1]


def text() -> str:
    sources = sorted(path.relative_to(ROOT).as_posix() for path in (ROOT / "firmware" / "fixbeat").rglob("*.py"))
    urls = ",\n".join("    " + json.dumps([source.removeprefix("firmware/"), source]) for source in sources)
    return f'{{\n  "version": "{fixbeat.__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    (ROOT / "package.json").write_text(text(), encoding="utf-8")
