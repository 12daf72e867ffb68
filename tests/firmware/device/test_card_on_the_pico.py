"""Recording to a card on the emulated Pico, where the official image's FAT code does the writing."""

import json
import shutil
from contextlib import contextmanager

import numpy as np
import pytest

from fixbeat.device.settings import SETTINGS_FILE
from fixbeat_sim import protocol
from fixbeat_sim.engines.rp2040.emulator import EmulatedPico
from fixbeat_sim.engines.rp2040.wiring import wire_monitor
from fixbeat_sim.formats import MISSING
from fixbeat_sim.hardware.boards import load_board
from fixbeat_sim.readers import read
from fixbeat_tools.benchmarks import workload
from support import cards
from support.stand_in_boards import IMAGES, flashed_pico, need_emulator

PICO = load_board("pico")
EARLIER = {"ECG00001.EDF": bytes(range(256)) * 40}


@contextmanager
def recording(card, config, version="1.28", prelude="", **settings):
    """Yields the board, just started, and a function that runs it and gives its blocks and its lines for people."""
    need_emulator(version)
    stored = json.dumps({"version": 1, "card": True, "serial": "frames", "config": config, **settings})
    files = flashed_pico() | {SETTINGS_FILE: stored.encode()}
    files["main.py"] = prelude.encode() + files["main.py"]
    with EmulatedPico(files, version) as pico:
        wire_monitor(pico, PICO, *workload.signal(config))
        pico.wire_spi(card, PICO.pins["card_cs"])
        serial = bytearray()
        pico.read_until(b"REPL.\r\n", 5)

        def run(seconds):
            serial.extend(pico.read_until(b">>> ", seconds))
            messages = protocol.Decoder().feed(bytes(serial))
            lines = [message.strip("# ") for message in messages if isinstance(message, str)]
            return [message for message in messages if isinstance(message, protocol.Block)], lines

        yield pico, run


def test_it_records_and_misses_the_card_with_the_heap_locked(tmp_path):
    card = cards.new_card(tmp_path / "card.img")
    with recording(card, {"rate_only": True}, display="none") as (_, run):
        run(1.5)
        card.pull_out()
        blocks, lines = run(1.7)
    assert lines == ["REC 00:00:01", "CARD ERROR", "NO CARD"]
    data = b"".join(content for _, _, content in card.written)
    assert cards.heard_uv(blocks)[:128].astype("<i2").tobytes() in data


@pytest.mark.slow
@pytest.mark.parametrize("version", IMAGES)  # with a hard timer, and with a soft one
def test_under_full_load_two_stalls_lose_nothing_and_the_file_replays(tmp_path, fixbeat, version):
    card = cards.new_card(tmp_path / "card.img")
    card.stalls_s.extend([0.6, 0.6, 0, 0, 0, 0, 0, 0, 0] * 4)
    with recording(card, {"cpr": {"source": "channel"}}, version) as (_, run):
        blocks, lines = run(12)
    (path,) = cards.files_on(card.image)
    result = cards.assert_replays(fixbeat, path, blocks)
    assert (result["samples"], blocks[-1].lost, len(lines)) == (2500, 0, 1) and len(result["beats"]) > 8
    assert MISSING not in cards.strictly(path)[0][0]


@pytest.mark.slow
def test_the_stack_has_room_to_spare_while_the_whole_monitor_runs_inside_fat(tmp_path):
    card = cards.new_card(tmp_path / "card.img", 40, cluster_blocks=1)
    card.stalls_s.extend([0.3] * 50)  # so that nearly every block is processed during a write
    words = "range(0x20040000, 0x20041000, 4)"  # the far half of the stack
    paint = f"from machine import mem32\nfor place in {words}: mem32[place] = 12345\n"
    with recording(card, {"cpr": {"source": "ecg"}, "intervals": True}, prelude=paint) as (pico, run):
        _, lines = run(12)
        spare_bytes = 4 * pico.take_over().value(
            f"[__import__('machine').mem32[i] == 12345 for i in {words}].index(False)"
        )
    assert not any("error" in line.lower() for line in lines) and spare_bytes > 768


@pytest.mark.slow
def test_a_long_stall_a_rejection_a_full_card_and_a_new_one(tmp_path):
    card = cards.nearly_full(tmp_path / "small.img", free_blocks=12)
    with recording(card, {"rate_only": True}, display="none") as (pico, run):
        run(1.5)
        card.stalls_s.append(2.5)
        card.rejections = 1
        run(9)
        card.pull_out()
        run(1)
        pico.wire_spi(cards.unformatted(tmp_path / "blank.img"), PICO.pins["card_cs"])
        run(1)
        pico.wire_spi(cards.new_card(tmp_path / "new.img"), PICO.pins["card_cs"])
        blocks, lines = run(2)
    assert lines == ["REC 00:00:01", "CARD ERROR", "CARD LOST DATA", "CARD FULL", "NO CARD", "CARD NOT FAT32", lines[0]]
    expected_uv = cards.heard_uv(blocks)[:2000]
    expected_uv[1000:1250] = MISSING
    assert np.array_equal(cards.strictly(cards.files_on(card.image)[1])[0][0], expected_uv) and blocks[-1].lost == 0


@pytest.mark.slow
def test_a_cut_of_power_after_any_block(tmp_path):
    card = cards.new_card(tmp_path / "card.img", 40, cluster_blocks=1, files=EARLIER)
    before = shutil.copy(card.image, tmp_path / "before.img")
    config = {"rate_only": True, "detector": {"name": "threshold"}, "cpr": {"source": "switch", "filter": "classic"}}
    with recording(card, config, display="none") as (_, run):
        blocks, _ = run(62)
    assert read(cards.files_on(card.image)[1]).samples == 15_000
    assert cards.assert_cuts_do_little_harm(before, card.written, EARLIER, cards.heard_uv(blocks)) > 300
