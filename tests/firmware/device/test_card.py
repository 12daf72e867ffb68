"""Recording to a card, on the simulated board with MicroPython's own FAT code."""

import shutil
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fixbeat_sim.formats import MISSING, to_microvolts
from fixbeat_sim.hardware.boards import board_names, load_board
from fixbeat_sim.readers import read
from fixbeat_sim.synthetic import rhythms
from fixbeat_sim.virtual import SimulatedBoard
from fixbeat_sim.virtual.sdcard import SdCardModel
from fixbeat_tools.benchmarks import workload
from support import cards, rig
from support.cards import exfat, nearly_full, unformatted

QUICK = {"rate_only": True, "detector": {"name": "threshold"}}
EARLIER = {"ECG00007.EDF": bytes(range(256)) * 40, "Notes of my own.txt": b"keep me"}


@pytest.fixture
def image(tmp_path):
    return tmp_path / "card.img"


@contextmanager
def recording(card, signal=None, name="pico", config=QUICK, **keywords):
    signal = np.resize(rig.heart(5), 15_000) if signal is None else signal
    with rig.board(signal, name, card=True, config=config, **keywords) as board:
        board.wiring.spi.chip = card
        yield board
        assert b"Traceback" not in board.console.to_host or board.at_repl, board.console.to_host[-2000:].decode()


def press(board):
    for pressed in (True, False):
        board.wiring.button_pressed = pressed
        board.run(0.1)


def ctrl_c(board):
    board.write(b"\x03")
    board.run(1)
    assert board.at_repl


def shown(board, seconds=6):
    """Every status line of the next seconds."""
    lines = set()
    for _ in range(2 * seconds):
        board.run(0.5)
        lines.add(rig.status(board))
    return lines


def said(board):
    return [line.strip("# ") for line in rig.notices(board)[1:]]


def only_ecg(image):
    (path,) = cards.files_on(image)
    return cards.strictly(path)[0][0]


def test_the_file_gives_the_boards_beats_alarms_and_marks(image, fixbeat):
    signal = to_microvolts(0.6 * np.concatenate([rhythms.premature_beats(19), rhythms.flat(6)]))
    signal = np.concatenate([signal, np.full(500, MISSING), rig.heart(5)])
    with recording(cards.new_card(image), signal, config={"mains_hz": 60, "alarms": {"asystole_ms": 3000}}) as board:
        board.run(7.5)
        for _ in range(5):  # more than one second has room for
            press(board)
        assert rig.status(board).replace("O", "0") == "REC 00:00:08"  # the two look the same
        board.run(22)
    (path,) = cards.files_on(image)
    result = cards.assert_replays(fixbeat, path, rig.blocks(board))
    assert {alarm["kind"] for alarm in result["alarms"]} >= {"asystole", "lead_off"}
    assert {beat["kind"] for beat in result["beats"]} >= {"N", "V"}
    assert result["marks"] == pytest.approx(7.5 + 0.2 * np.arange(5), abs=0.05)
    (ecg_uv,), notes = cards.strictly(path)
    assert np.array_equal(ecg_uv, cards.heard_uv(rig.blocks(board))[:7500]) and (ecg_uv == MISSING).sum() >= 500
    assert [onset_s for onset_s, text in notes if text == "Button"] == result["marks"]
    assert cards.tool("fsck.fat", "-n", image).returncode == 0


@pytest.mark.parametrize("source", ["channel", pytest.param("switch", marks=pytest.mark.slow)])
def test_the_compression_input_and_long_settings_are_in_the_file(image, fixbeat, source):
    taps = [1000] + [0, 1, -1] * 20
    config = {"rate_only": True, "cpr": {"source": source, "filter": "classic"}, "fir": {"taps": taps, "shift": 10}}
    raw, aux = workload.signal(config)
    with recording(cards.new_card(image), raw, aux=aux, config=config, display="none") as board:
        board.run(10.5)
    (path,) = cards.files_on(image)
    assert len(cards.assert_replays(fixbeat, path, rig.blocks(board))["compressions"]) > 12
    assert cards.strictly(path)[0][1].tolist() == [value for block in rig.blocks(board)[:250] for value in block.aux]
    assert read(path).config.items() >= config.items()


@pytest.mark.parametrize("name", board_names())
def test_every_board_records_and_each_start_makes_a_new_file(image, name):
    card = cards.new_card(image, files=EARLIER)
    with recording(card, name=name) as board:
        board.run(2.5)
        board.write(b"start\n")
        board.run(3.5)
        ctrl_c(board)
    assert bool(board.wiring.led) == (name != "esp32-c3")  # whose pin the card takes
    old, first, second, notes = cards.files_on(image)
    assert (first.name, second.name) == ("ECG00008.EDF", "ECG00009.EDF")
    assert {path.name: path.read_bytes() for path in (old, notes)} == EARLIER
    assert [len(cards.strictly(path)[0][0]) for path in (first, second)] == [500, 750]
    assert not any(block.lost or block.late for block in rig.blocks(board))


def test_an_amplifier_whose_range_passes_16_bits_gets_a_bdf_file(image, fixbeat):
    pico = load_board("pico")
    signal = np.concatenate([30 * rig.heart(9) + 40_000, np.full(500, MISSING)])
    settings = {"card": True, "serial": "frames", "config": QUICK}
    with SimulatedBoard(replace(pico, adc=pico.adc | {"gain": 20}), signal, settings=settings) as board:
        board.wiring.spi.chip = cards.new_card(image)
        board.run(10.5)
    (path,) = cards.files_on(image)
    assert path.name == "ECG00001.BDF" and np.array_equal(only_ecg(image), cards.heard_uv(rig.blocks(board))[:2500])
    assert only_ecg(image).max() > 50_000
    assert "lead_off" in str(cards.assert_replays(fixbeat, path, rig.blocks(board))["alarms"])


def test_an_old_card_with_a_partition_far_inside_and_a_slow_start(image):
    first_block = 3_000_000  # its address in bytes is beyond 30 bits
    cards.tool("mkfs.fat", "-C", "-F", 16, "--offset", first_block, image, 1_550_000)
    with image.open("r+b") as file:
        file.seek(446)
        file.write(b"\0\0\0\0\x06\0\0\0" + first_block.to_bytes(4, "little") + bytes(52) + b"\x55\xaa")
    card = SdCardModel(image, high_capacity=False)
    card.start_s = 1
    with recording(card, mode="checked", display="none") as board:
        board.run(3.5)
        ctrl_c(board)
    cards.tool("mcopy", "-i", f"{image}@@{512 * first_block}", "::ECG00001.EDF", image.with_name("copy.edf"))
    assert np.array_equal(cards.strictly(image.with_name("copy.edf"))[0][0], cards.heard_uv(rig.blocks(board))[:750])


@pytest.mark.parametrize(("name", "hard_timer"), [("pico", True), ("esp32", False)])
def test_two_stalls_of_600_ms_in_a_row_lose_nothing_and_hold_nothing_up(image, name, hard_timer):
    card = cards.new_card(image)
    card.stalls_s.extend([0.6, 0.6, 0, 0, 0, 0, 0] * 8)  # so they fall on every kind of block
    with recording(card, name=name, hard_timer=hard_timer) as board:
        for second in range(1, 24):
            board.run(1)
            assert board.console.to_host.count(b"\n") >= 25 * second - 3  # a frame for each block
    assert np.array_equal(only_ecg(image), cards.heard_uv(rig.blocks(board))[:5000])
    assert MISSING not in only_ecg(image) and rig.blocks(board)[-1].lost == 0
    assert len(card.stalls_s) < 20 and [line[:3] for line in said(board)] == ["REC"]


@pytest.mark.parametrize("fault", ["stall", pytest.param("rejections", marks=pytest.mark.slow)])
def test_a_longer_fault_is_a_counted_gap_in_its_place(image, fault):
    card = cards.new_card(image)
    with recording(card) as board:
        board.run(4.5)
        if fault == "stall":
            card.stalls_s.append(5.5)
        else:
            card.rejections = 1 << 30
        board.run(4.5)
        press(board)
        assert shown(board, 1) <= {"CARD LOST DATA", "CARD ERROR", "RATE ONLY"} and rig.rate(board) == "72"
        board.run(0.3)
        card.rejections = 0
        board.run(10)
        assert any(line.startswith("REC") and line.endswith("!") for line in shown(board))
    assert "CARD LOST DATA" in said(board) and rig.blocks(board)[-1].lost == 0
    expected_uv = cards.heard_uv(rig.blocks(board))[:5000]
    expected_uv[7 * 250 : 11 * 250] = MISSING
    (path,) = cards.files_on(image)
    assert np.array_equal(only_ecg(image), expected_uv)
    assert [onset_s for onset_s, text in cards.strictly(path)[1] if text == "Not recorded"] == [7, 8, 9, 10]
    assert "failed to take 4 s in all, first at 7 s" in str(read(path).notices)
    assert read(path).marks_s == pytest.approx([9], abs=0.05)


@pytest.mark.parametrize("fault", ["rejections", "garbled"])
def test_a_block_that_fails_once_is_sent_again_with_a_notice(image, fault):
    card = cards.new_card(image)
    with recording(card) as board:
        for _ in range(3):  # the first block of all is one that is read
            setattr(card, fault, 1)
            board.run(3.5)
        assert "CARD ERROR" in said(board) and "CARD ERROR" in shown(board)
    assert np.array_equal(only_ecg(image), cards.heard_uv(rig.blocks(board))[:2500])


@pytest.mark.slow
def test_a_card_that_hangs_is_given_up_and_started_again(image):
    card = cards.new_card(image)
    with recording(card, display="none") as board:
        board.run(10.5)
        card.stalls_s.append(35)
        board.run(39)
        ctrl_c(board)
    assert [line[:8] for line in said(board)[:5]] == ["REC 00:0", "CARD LOS", "CARD ERR", "NO CARD", "REC 00:0"]
    first, second = map(read, cards.files_on(image))
    assert first.samples == 2500 and second.samples >= 500 and rig.blocks(board)[-1].lost == 0


@pytest.mark.parametrize(("seconds", "cuts"), [(24, 60), pytest.param(180, 400, marks=pytest.mark.slow)])
def test_a_cut_of_power_after_any_block_spares_the_earlier_files_and_all_but_15_s(image, seconds, cuts):
    card = cards.new_card(image, 40, cluster_blocks=1, files=EARLIER)  # small clusters, for many changes to the FAT
    card.stalls_s.extend(([0] * 40 + [0.6, 0.6]) * 20)
    before = shutil.copy(image, image.with_name("before.img"))
    with recording(card, np.resize(rig.heart(5), 250 * seconds), display="none") as board:
        board.run(seconds)
    assert cards.assert_cuts_do_little_harm(before, card.written, EARLIER, cards.heard_uv(rig.blocks(board))) > cuts


@pytest.mark.parametrize(
    ("make", "words"),
    [(None, "NO CARD"), (nearly_full, "CARD FULL"), (exfat, "CARD NOT FAT32"), (unformatted, "CARD NOT FAT32")],
)
def test_a_useless_card_gets_a_lasting_notice_and_a_good_one_then_records(image, make, words):
    useless = make and make(image.with_name("useless.img"))
    signal = rig.heart(20)
    signal[1500:3000] = MISSING
    with recording(useless, signal) as board:
        board.run(5.9)
        assert rig.rate(board) == "72"
        board.run(0.6)
        assert {words, "LEAD OFF"} <= shown(board, 5)
        board.wiring.spi.chip = cards.new_card(image)
        board.run(4)
        ctrl_c(board)
    assert [line[:3] for line in said(board)[:2]] == [words[:3], "REC"] and rig.blocks(board)[-1].lost == 0
    assert np.array_equal(only_ecg(image), cards.heard_uv(rig.blocks(board))[3000:3750])
    assert "begins 12 s after the monitor" in str(read(cards.files_on(image)[0]).notices)
    assert make not in (exfat, unformatted) or not useless.written


def test_a_card_that_fills_up_keeps_what_fitted(image):
    with recording(nearly_full(image, free_blocks=8)) as board:
        board.run(7)
        assert "CARD FULL" in shown(board)
    big, path = cards.files_on(image)
    assert set(big.read_bytes()) == set(b"x") and said(board)[1:] == ["CARD FULL"]
    assert np.array_equal(cards.strictly(path)[0][0], cards.heard_uv(rig.blocks(board))[:1250])
    assert read(path).samples == 1250


@pytest.mark.parametrize("in_a_write", [False, True])
def test_a_card_that_is_pulled_out_resumes_in_a_new_file_and_harms_no_other_card(image, in_a_write):
    card = cards.new_card(image)
    other = cards.new_card(image.with_name("other.img"), 50, 16, files=EARLIER)
    with recording(card, display="none") as board:
        board.run(11.5)
        card.stalls_s.append(0.6 * in_a_write)
        board.run(0.8)
        card.pull_out()
        board.run(2)
        assert said(board)[-1] == "NO CARD"
        card.put_in()
        board.run(11.5)
        board.wiring.spi.chip = other  # within a second, so that the slot is never seen empty
        board.run(4.7)
        ctrl_c(board)
    first, second = cards.files_on(image)
    old, third, notes = cards.files_on(other.image)
    heard_uv = cards.heard_uv(rig.blocks(board))
    for path, began_s, seconds in ((first, 0, 10), (second, 15, 10), (third, 27, 3)):
        assert np.array_equal(cards.strictly(path)[0][0], heard_uv[250 * began_s :][: 250 * seconds])
    assert {path.name: path.read_bytes() for path in (old, notes)} == EARLIER
    assert cards.tool("fsck.fat", "-n", other.image).returncode == 0


def test_ctrl_c_in_the_middle_of_a_write_leaves_a_file_that_opens(image):
    card = cards.new_card(image)
    with recording(card, display="none") as board:
        board.run(11.5)
        card.stalls_s.append(0.6)
        board.run(0.8)
        ctrl_c(board)
    assert np.array_equal(only_ecg(image), cards.heard_uv(rig.blocks(board))[:2500])


def test_after_four_days_a_new_file_begins_and_no_number_has_outgrown_the_board(image):
    with recording(cards.new_card(image), mode="checked") as board:
        board.run(1.5)
        recorder = cards.recorder_of(board)
        skipped_s = 4 * 86_400 - 3  # whole turns of the ring
        recorder._blocks += 25 * skipped_s
        recorder._edf.seconds += skipped_s
        recorder._held[1] += skipped_s
        press(board)
        board.run(0.6)
        assert said(board) == ["REC 00:00:01"] and bytes(recorder._clock).strip() == b"REC 95:59:59"
        board.run(3)
        ctrl_c(board)
    first, second = cards.files_on(image)
    assert b"+345598.48\x14Button" in first.read_bytes() and first.read_bytes()[236:244] == b"345600  "
    assert read(second).samples == 500


def test_a_board_file_from_before_the_card_runs_and_says_that_it_has_no_pins_for_one():
    with recording(None, name=Path(__file__).parents[2] / "samples" / "board_v1.toml") as board:
        assert "NO CARD PINS" in shown(board, 5)
