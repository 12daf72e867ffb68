"""Attach a monitor's parts to the emulated Pico."""

import numpy as np

from fixbeat_sim.engines.rp2040.emulator import EmulatedPico
from fixbeat_sim.formats import MISSING, Ints
from fixbeat_sim.hardware.boards import Board

_FIRST_ADC_PIN = 26
_ADC_COUNTS = 4096


def adc_channel(board: Board, role: str) -> int:
    return int(board.pins[role]) - _FIRST_ADC_PIN


def wire_monitor(pico: EmulatedPico, board: Board, raw_uv: Ints, aux: Ints, display: bool = True) -> None:
    """An AD8232 that sees `raw_uv`, with its leads off where that is MISSING; `aux` as a sensor and as a switch."""
    counts_per_uv = board.adc["gain"] * _ADC_COUNTS / (1000 * board.adc["reference_mv"])
    inputs = {"ecg": raw_uv * counts_per_uv, "aux": aux / 16}  # `aux` has 16 bits, and the ADC 12
    levels = {"lead_off_plus": raw_uv == MISSING, "switch": aux <= 0, "button": np.ones(1)}  # pressed is low
    pico.wire(
        adc={
            adc_channel(board, role): np.clip(np.rint(counts) + _ADC_COUNTS // 2, 0, _ADC_COUNTS - 1).tolist()
            for role, counts in inputs.items()
        },
        pins={int(board.pins[role]): level.astype(int).tolist() for role, level in levels.items()},
        i2c_addresses=[board.display["address"]] if display else [],
    )
