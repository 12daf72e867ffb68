"""Pictures of results. They are plain matplotlib figures, and need no screen."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from fixbeat_sim.errors import InputError
from fixbeat_sim.files import replacing
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.outcome import Outcome

FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
WHOLE_S = 80  # a recording up to this long is drawn whole
SEARCHED_S = 6 * 3600  # up to this, it is drawn where its alarms are, for which all its samples must be kept


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def __init__(self, width_in: float, height_in: float, **settings: Any) -> None:
        super().__init__(figsize=(width_in, height_in), dpi=110, layout="constrained", **settings)
        FigureCanvasAgg(self)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def span_s(result: Outcome, start_s: float | None, end_s: float | None, default_s: float) -> tuple[float, float]:
    """The stretch to draw: what was asked for, cut to the recording, and `default_s` long if one end is open."""
    length_s = result.samples / result.fs
    start = max(start_s or 0.0, 0.0)
    end = min(start + default_s if end_s is None else end_s, length_s)
    if not start < end:
        raise InputError(f"nothing lies in that span; choose --from and --to in order, within 0 to {length_s:g} s")
    return start, end


def needed_samples(samples: int, start_s: float | None, end_s: float | None) -> slice:
    """The part of a recording's signals that `draw` may look at, unless there is CPR. The rest need not be kept."""
    if samples <= SEARCHED_S * FS_HZ:
        return slice(None)
    last_s = (start_s or 0) + WHOLE_S if end_s is None else end_s
    return slice(int((start_s or 0) * FS_HZ), int(min(last_s + 1, samples) * FS_HZ))


def draw(result: Outcome, start_s: float | None = None, end_s: float | None = None) -> Figure:
    """The picture that suits a result."""
    from fixbeat_sim.plots import cpr, overview

    return (cpr if "artifact" in result.streams else overview).draw(result, start_s, end_s)


def check_format(path: str | Path) -> None:
    if Path(path).suffix[1:].lower() not in FORMATS:
        raise InputError(f"cannot tell the picture format of {path}; end its name with .png, .pdf, .svg or .jpg")


def save(figure: Figure, path: str | Path) -> None:
    check_format(path)
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script; the picture shows that
        figure.savefig(temporary, format=Path(path).suffix[1:].lower())
