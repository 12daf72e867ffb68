"""The compression rate on the display: a number, and a needle on a scale whose thick part is the advised range."""

from micropython import const

from fixbeat.device.canvas import WIDTH, Canvas
from fixbeat.device.glyphs import SMALL, SMALL_WIDTH
from fixbeat.device.trace import RULE, RULE_PAGE

# A column for every 2 a minute: dots from 70, a bar from 100 to 120, dots up to 150.
_SCALE = b"\x88\x80" * 7 + b"\x80" + b"\x9c" * 11 + b"\x80" + b"\x80\x88" * 7
_LEAST_PER_MINUTE = const(70)
_X = const(87)
_NEEDLE = const(0b00111110)


def draw_gauge(canvas: Canvas, per_minute: int) -> None:
    canvas.text(_X, RULE_PAGE - 1, b"CPR")
    canvas.number(WIDTH - 3 * SMALL_WIDTH, RULE_PAGE - 1, per_minute, SMALL, SMALL_WIDTH, 1)
    canvas.image(_X, RULE_PAGE, _SCALE)
    if per_minute:
        x = _X + min(max((per_minute - _LEAST_PER_MINUTE) // 2, 1), len(_SCALE) - 2)
        canvas.fill(x - 1, x + 2, RULE_PAGE, RULE)
        canvas.fill(x, x + 1, RULE_PAGE, RULE | _NEEDLE)
