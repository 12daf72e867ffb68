"""What the display shows: the trace on the left, the rates on the right, a status line below.

Each part is drawn again only when its value changes.
"""

from micropython import const

from fixbeat.alarms.kinds import ALARMS, HIGH_PRIORITY, LEAD_OFF
from fixbeat.device.canvas import INVERSE, LOWERED, PAGES, WIDTH, Canvas
from fixbeat.device.glyphs import HEART_EMPTY, HEART_FULL, LARGE, LARGE_WIDTH, SILENCED, SMALL, SMALL_WIDTH
from fixbeat.device.trace import RULE, RULE_PAGE, Trace
from fixbeat.device.vitals import Vitals

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.buffers import ptr8
    from fixbeat.device.readout import Readout
    from fixbeat.monitor import Monitor

_PANEL_X = const(86)
_STATUS_PAGE = const(7)
_SILENCED_X = const(86)  # after 14 characters of status
_HEART_BLOCKS = const(5)
_BLINK_BLOCKS = const(12)
_REMARK_BLOCKS = const(50)
_READOUT_BLOCKS = const(50)
_CARD_TURN_BLOCKS = const(40)  # in every _CARD_CYCLE_BLOCKS, so that no lasting alarm hides a missing card
_CARD_CYCLE_BLOCKS = const(150)


class Screen:
    def __init__(self, canvas: Canvas, monitor: "Monitor", vitals: Vitals, remarks: list[bytes]) -> None:
        self._canvas = canvas
        self._vitals = vitals
        self._trace = Trace(canvas, monitor.ecg)
        self._ecg_lag = monitor.lags["ecg"]
        self._remarks = remarks  # shown in turn
        self._remark_blocks = self._card_blocks = self._readout_blocks = 0
        self._notice = self._card = b""
        self._notice_blocks = 0
        self._heart_blocks = 1
        self._blink = 0
        # What is on the canvas now
        self._rate_bpm = self._compressions = self._corner = -1
        self._status = self._height_label = b""
        self._page = 0 if vitals.has_cpr or vitals.readout else 1  # of the heart; it moves up to make room below
        canvas.fill(0, WIDTH, RULE_PAGE, RULE)
        canvas.text(_PANEL_X + 25, self._page + 1, b"BPM")
        if vitals.has_cpr:
            from fixbeat.device.gauge import draw_gauge

            self._draw_gauge = draw_gauge

    def notice(self, text: bytes, blocks: int) -> None:
        """Put `text` in the status line for a while, unless an alarm needs it."""
        self._notice = text
        self._notice_blocks = blocks

    def show_card(self, text: "ptr8") -> None:
        """Keep `text` in the status line, in turn with whatever else is there but an urgent alarm."""
        self._card = text
        self._status = b""  # it may be the same buffer, with new digits

    def draw(self, silenced: bool) -> None:
        """Bring the canvas up to date with the block that the monitor has just processed."""
        canvas, vitals = self._canvas, self._vitals
        self._trace.draw(vitals.alarms & LEAD_OFF)
        if vitals.beat_count:
            for i in range(vitals.beat_count):
                self._trace.mark(vitals.ages[i] - self._ecg_lag, vitals.kinds[i])
            canvas.image(_PANEL_X + 7, self._page, HEART_FULL, 2)
            self._heart_blocks = _HEART_BLOCKS
        elif self._heart_blocks:
            self._heart_blocks -= 1
            if not self._heart_blocks:
                canvas.image(_PANEL_X + 7, self._page, HEART_EMPTY, 2)
        if vitals.rate_bpm != self._rate_bpm:
            self._rate_bpm = vitals.rate_bpm
            canvas.number(_PANEL_X, self._page + 2, vitals.rate_bpm, LARGE, LARGE_WIDTH, 3)
        if vitals.has_cpr and vitals.compression_rate != self._compressions:
            self._compressions = vitals.compression_rate
            self._draw_gauge(canvas, self._compressions)
        if vitals.readout and not vitals.compression_rate:  # or else the gauge has its place
            self._draw_intervals(vitals.readout)
        self._draw_status(silenced)

    def _draw_intervals(self, readout: "Readout") -> None:
        """Two rows, of which each block draws one: PR and QRS in turn with QT and QTc."""
        self._readout_blocks = (self._readout_blocks + 1) % (2 * _READOUT_BLOCKS)
        row = self._readout_blocks % 2
        k, page = self._readout_blocks // _READOUT_BLOCKS * 2 + row, RULE_PAGE - 1 + row
        self._canvas.text(_PANEL_X, page, readout.labels[k])
        self._canvas.number(WIDTH - 3 * SMALL_WIDTH, page, readout.lengths_ms[k], SMALL, SMALL_WIDTH, 1)

    def draw_stopped(self, reason: bytes) -> None:
        for page in range(PAGES):
            self._canvas.fill(0, WIDTH, page, 0)
        self._canvas.text((WIDTH - len(reason) * SMALL_WIDTH) // 2, 3, reason)

    def _draw_status(self, silenced: bool) -> None:
        vitals = self._vitals
        if self._notice_blocks:
            self._notice_blocks -= 1
        self._card_blocks = (self._card_blocks + 1) % _CARD_CYCLE_BLOCKS
        if self._card and self._card_blocks < _CARD_TURN_BLOCKS and not vitals.alarms & HIGH_PRIORITY:
            status = self._card
        elif vitals.alarms:
            most_urgent = 0
            while not vitals.alarms >> most_urgent & 1:
                most_urgent += 1
            status = ALARMS[most_urgent][2]  # its words
        elif self._notice_blocks:
            status = self._notice
        elif self._remarks:
            status = self._remarks[self._remark_blocks // _REMARK_BLOCKS]
            self._remark_blocks = (self._remark_blocks + 1) % (len(self._remarks) * _REMARK_BLOCKS)
        else:
            status = self._card or (b"MONITORING" if vitals.rate_bpm else b"SEARCHING")
        self._blink = (self._blink + 1) % (2 * _BLINK_BLOCKS)
        urgent = bool(vitals.alarms & HIGH_PRIORITY) and self._blink < _BLINK_BLOCKS
        corner = 2 * urgent + silenced
        if status is not self._status or corner != self._corner or self._trace.height_label is not self._height_label:
            self._status, self._corner, self._height_label = status, corner, self._trace.height_label
            self._paint_status(urgent, silenced)

    def _paint_status(self, urgent: bool, silenced: bool) -> None:
        """An alarm is a lit bar, with a blinking sign if it is urgent. The right corner gives the trace's height."""
        canvas = self._canvas
        alarm = self._vitals.alarms
        style = INVERSE if alarm else LOWERED
        ground = 0xFF if alarm else 0
        corner = b"!!!" if urgent else b"" if alarm else self._height_label
        corner_x = WIDTH - len(corner) * SMALL_WIDTH
        canvas.fill(0, 2, _STATUS_PAGE, ground)
        canvas.text(2, _STATUS_PAGE, self._status, style)
        canvas.fill(2 + len(self._status) * SMALL_WIDTH, _SILENCED_X, _STATUS_PAGE, ground)
        if silenced:
            canvas.image(_SILENCED_X, _STATUS_PAGE, SILENCED, 1, style)
        canvas.fill(_SILENCED_X + silenced * len(SILENCED), corner_x, _STATUS_PAGE, ground)
        canvas.text(corner_x, _STATUS_PAGE, corner, style)
