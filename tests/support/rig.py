"""What the device's tests share."""

import numpy as np

from fixbeat.device.settings import DEFAULTS
from fixbeat_sim.formats import to_microvolts
from fixbeat_sim.hardware.boards import load_board
from fixbeat_sim.protocol import Block, Decoder
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_sim.virtual import SimulatedBoard


def heart(seconds, rate_bpm=72):
    """Sinus rhythm in uV, small enough for every board's ADC."""
    return to_microvolts(0.6 * sinus(seconds, rate_bpm)[0])


def board(raw_uv=(), name="pico", aux=None, **keywords):
    """A simulated board that streams. A keyword is a setting, or else an argument of `SimulatedBoard`."""
    settings = {key: keywords.pop(key) for key in DEFAULTS if key in keywords}
    return SimulatedBoard(load_board(name), raw_uv, aux, {"serial": "frames", **settings}, **keywords)


def blocks(simulated):
    """All that a board has streamed since its start."""
    return [message for message in Decoder().feed(bytes(simulated.console.to_host)) if isinstance(message, Block)]


def notices(simulated):
    """The lines for people that a board has printed."""
    return [message for message in Decoder().feed(bytes(simulated.console.to_host)) if isinstance(message, str)]


def beats(blocks):
    return [beat for block in blocks for beat in block.beats]


def raw(blocks):
    return np.array([value for block in blocks for value in block.raw_uv], float)


def status(simulated):
    """The status line as it is on the glass, read back with the firmware's font. Icons become `?`."""
    glyphs = simulated.firmware.module("fixbeat.device.glyphs")
    letters = {glyphs.SMALL[6 * i : 6 * i + 6]: chr(code) for i, code in enumerate(glyphs.SMALL_CHARACTERS)}
    line = simulated.pixels[56:]
    columns = np.packbits(~line if line[0, 0] else line[1:], axis=0, bitorder="little").tobytes()
    return "".join(letters.get(columns[x : x + 6], "?") for x in range(2, 86, 6)).strip()


def statuses(simulated, seconds=10):
    """All that the status line shows from now on."""
    shown = set()
    for _ in range(4 * seconds):
        shown.add(status(simulated))
        simulated.run(0.25)
    return shown


def rate(simulated):
    """The large number as it is on the glass, when there is no compression gauge."""
    large = simulated.firmware.module("fixbeat.device.glyphs").LARGE
    pages = np.packbits(simulated.pixels[24:48], axis=0, bitorder="little")
    digits = {large[42 * i : 42 * i + 42]: digit for i, digit in enumerate("0123456789- ")}
    return "".join(digits[pages[:, x : x + 14].tobytes()] for x in (86, 100, 114)).strip()
