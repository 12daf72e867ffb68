"""The pins that the sampler reads, and the scale that turns their readings into the monitor's inputs."""

from machine import ADC, Pin
from micropython import const

from fixbeat.buffers import ints

# Slots of `Inputs.scale`: uV = ((reading >> SHIFT) - CENTRE) * STEP_Q14, held between LOW_UV and HIGH_UV.
SHIFT = const(0)
CENTRE = const(1)
STEP_Q14 = const(2)
LOW_UV = const(3)
HIGH_UV = const(4)
AUX_OFFSET = const(5)  # aux = AUX_OFFSET + AUX_SIGN * reading
AUX_SIGN = const(6)

_ESP32_SHIFT = const(8)  # `read_uv` in steps of 256 uV, which is finer than the ADC and leaves room to multiply


def nothing() -> int:
    """Stands for an input that is not wired, so that the timer's callback needs no `if`."""
    return 0


class Inputs:
    """A `read_...` function for each input of `board`. `source` is where compressions come from, if anywhere."""

    def __init__(self, board: dict, source: str | None) -> None:
        pins, adc = board["pins"], board["adc"]
        self.scale = scale = ints(7)
        reference_uv, gain = adc["reference_mv"] * 1000, adc["gain"]
        if board["port"] == "esp32":
            self.read_ecg = _analog(board, "ecg").read_uv  # calibrated, unlike its counts
            scale[SHIFT] = _ESP32_SHIFT
            full_scale = reference_uv >> _ESP32_SHIFT
        else:
            self.read_ecg = _analog(board, "ecg").read_u16
            scale[SHIFT] = 16 - adc["bits"]
            full_scale = 1 << adc["bits"]
        scale[CENTRE] = full_scale // 2
        scale[STEP_Q14] = (reference_uv << 14) // (gain * full_scale)
        self.rails_uv = [(level_mv * 1000 - reference_uv // 2) // gain for level_mv in adc["linear_mv"]]
        scale[LOW_UV], scale[HIGH_UV] = self.rails_uv

        self.read_plus_off, self.read_minus_off = [
            Pin(pins[role], Pin.IN, Pin.PULL_DOWN).value if role in pins else nothing
            for role in ("lead_off_plus", "lead_off_minus")
        ]

        self.read_aux = nothing
        if source == "channel" and "aux" in pins:
            self.read_aux = _analog(board, "aux").read_u16
            scale[AUX_OFFSET], scale[AUX_SIGN] = -32768, 1
        elif source in ("switch", "marks") and "switch" in pins:
            self.read_aux = Pin(pins["switch"], Pin.IN, Pin.PULL_UP).value
            scale[AUX_OFFSET], scale[AUX_SIGN] = 1, -1  # the switch closes to ground


def _analog(board: dict, role: str) -> ADC:
    pin = Pin(board["pins"][role])
    if board["port"] == "esp32":
        return ADC(pin, atten=ADC.ATTN_11DB)  # the widest range; some versions default to one that ends at 950 mV
    return ADC(pin)
