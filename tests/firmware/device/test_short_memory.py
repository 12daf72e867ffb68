"""A board that is short of memory gives up parts in order: on the simulated board, and in a real MicroPython."""

import json

import numpy as np
import pytest

from fixbeat.device.settings import BOARD_FILE, SETTINGS_FILE
from fixbeat_sim import protocol
from fixbeat_sim.engines.rp2040.emulator import EmulatedPico
from fixbeat_sim.engines.rp2040.wiring import wire_monitor
from fixbeat_sim.hardware.boards import load_board
from support import rig
from support.stand_in_boards import flashed_pico, need_emulator

CPR = {"cpr": {"source": "channel"}}
ESP32_BYTES = 165_000  # without PSRAM


def hellos(serial):
    return [message for message in protocol.Decoder().feed(bytes(serial)) if isinstance(message, protocol.Hello)]


@pytest.mark.parametrize(
    ("memory_bytes", "lost"),
    [(200_000, []), (140_000, ["rate only"]), (108_000, ["rate only", "no FIR filter", "no CPR filter"])],
)
def test_parts_go_in_order_and_display_and_port_say_which(memory_bytes, lost):
    config = CPR | {"fir": {"taps": [1], "shift": 0}, "mains_hz": 50}
    with rig.board(rig.heart(12), config=config, memory_bytes=memory_bytes) as board:
        board.run(3)
        shown = rig.statuses(board, 8)
        assert rig.blocks(board)[-1].rate_bpm == pytest.approx(72, abs=1)
    assert shown >= {words.upper() for words in lost} and ("LOW MEMORY" in shown) == bool(lost)
    assert [line.rpartition(" with ")[2] for line in rig.notices(board)[:-1]] == lost
    [hello] = hellos(board.console.to_host)  # a recording must hold the config that really ran
    assert (hello.config.get("rate_only", False), hello.config["mains_hz"]) == (bool(lost), 50)


def test_where_nothing_fits_it_says_so_once_and_leaves_the_prompt():
    with rig.board(memory_bytes=50_000) as board:
        board.run(5)
        assert board.at_repl and board.read().count(b"Error: even the heart rate alone does not fit") == 1


def test_an_esp32_without_psram_has_bluetooth_with_the_rate_also_after_a_restart():
    with rig.board(rig.heart(9), "esp32", bluetooth=True, memory_bytes=ESP32_BYTES) as board:
        board.run(1.2)
        board.radio.connect()
        board.write(protocol.START)
        board.run(7)
        assert board.heap.system_bytes < 10_000  # too little to start the radio now
        assert board.radio.updates[-1][1][1] == pytest.approx(72, abs=1)
    assert sum("on esp32: low memory, rate only." in line for line in rig.notices(board)) == 2


def test_bluetooth_gives_its_memory_back_before_the_cpr_filter_has_to_go():
    with rig.board(name="esp32", config=CPR, bluetooth=True, memory_bytes=ESP32_BYTES - 10_000) as board:
        board.run(1)
        assert "low memory, rate only, no Bluetooth. " in rig.notices(board)[-1] and not board.radio.active


def start_emulated(config, heap_bytes=None, image="1.28"):
    """What it says and streams in 5 s, and the modules that it has loaded."""
    need_emulator(image)
    described = json.loads(flashed_pico()[BOARD_FILE])
    del described["pins"]["led"]  # a Pico W's is on the radio chip, which is not emulated
    stored = {BOARD_FILE: described, SETTINGS_FILE: {"version": 1, "serial": "frames", "config": config}}
    files = flashed_pico() | {name: json.dumps(content).encode() for name, content in stored.items()}
    if heap_bytes:
        files["boot.py"] = f"import gc; taken = bytearray(gc.mem_free() + gc.mem_alloc() - {heap_bytes})".encode()
    with EmulatedPico(files, image) as pico:
        raw = rig.heart(10)
        wire_monitor(pico, load_board("pico"), raw, np.zeros_like(raw))
        said = pico.read_until(b"for the REPL.", 20).decode()
        last = protocol.Decoder().feed(bytes(pico.run(5).serial))[-1]
        assert (last.lost, last.rate_bpm) == (0, pytest.approx(72, abs=2))
        pico.write(b"\x03")
        pico.read_until(b">>> ", 1)
        pico.write(b"import sys; print(*sys.modules)\r")
        return said, set(pico.read_until(b">>> ", 1).decode().split())


def test_in_125000_bytes_of_a_real_heap_it_runs_with_the_other_modules_unloaded():
    said, modules = start_emulated(CPR, 125_000)
    assert "running on pico: low memory, rate only" in said and "Traceback" not in said
    assert "fixbeat.quality.contact" in modules
    assert not {"fixbeat.quality.waveform", "fixbeat.device.settings"} & modules


@pytest.mark.slow
@pytest.mark.parametrize("heap_bytes", range(130_000, 171_000, 10_000))
def test_it_runs_in_any_larger_heap(heap_bytes):
    assert "Traceback" not in start_emulated(CPR, heap_bytes)[0]


@pytest.mark.slow
def test_a_pico_w_holds_the_whole_monitor_with_the_cpr_filter():
    assert start_emulated(CPR, image="1.27-w")[0].strip().startswith("# fixbeat running on pico. ")
