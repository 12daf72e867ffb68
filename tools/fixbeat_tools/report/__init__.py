"""The report: one HTML page that holds its own data, scripts and styles, and so works offline.

`findings` says what matters, `strips` draws it, and `sections` writes the text around both; none of that needs a
script. `charts` gives the fixed charts. The trace is drawn in the browser, from samples that `packing` has compressed.
Text from the user's file is escaped, and never reaches a script.
"""

import json
from importlib.resources import files
from pathlib import Path
from string import Template

from fixbeat import __version__
from fixbeat_sim.result import Result
from fixbeat_tools.report import charts, packing, sections

_SCRIPTS = ("samples.js", "axes.js", "trace.js", "page.js")


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def write_page(path: Path, result: Result, view_s: tuple[float, float | None]) -> None:
    """Write the page, with the trace opened at `view_s`. With no end, it shows what suits the screen."""
    from plotly.offline import get_plotlyjs

    top, bottom = _asset("page.html").split("<!-- scripts -->")
    data = packing.trace_data(result) | {"view": view_s, "charts": charts.draw(result)}
    with path.open("w", encoding="utf-8") as page:
        page.write(Template(top).substitute(sections.write(result), version=__version__, style=_asset("page.css")))
        for name, text in packing.tiles(result):
            page.write(f'<script type="text/plain" id="{name}">{text}</script>\n')
        page.write('<script type="application/json" id="data">')
        json.dump(data, page, separators=(",", ":"), allow_nan=False)
        page.write(f"</script>\n<script>{get_plotlyjs()}</script>\n")
        page.write(f"<script>{''.join(map(_asset, _SCRIPTS))}</script>{bottom}")
