import binascii
import re
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixbeat_sim.engines.choice import streams_of
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import MISSING
from fixbeat_sim.protocol import START, STOP, Block, Decoder, Hello
from support import rig

STREAM = (Path(__file__).parents[2] / "samples" / "serial_v1.txt").read_bytes()
MESSAGES = Decoder().feed(STREAM)
HELLO_LINE, FIRST_BLOCK_LINE = STREAM.splitlines(keepends=True)[1:3]


def framed(body):
    return b"$%s*%04X\r\n" % (body, binascii.crc_hqx(body, 0xFFFF))


def test_frames_carry_the_monitors_streams_exactly():
    signal = rig.heart(8)
    signal[1500:1700] = MISSING
    with rig.board(signal, config={"mains_hz": 60}) as board:
        board.run(7.5)
        _, hello, *blocks = Decoder().feed(board.read())
    raw = np.nan_to_num(rig.raw(blocks), nan=MISSING).astype(np.int32)
    streams = streams_of("cpython", hello.config, raw)
    assert list(np.flatnonzero(raw == MISSING)) == list(range(1500, 1705))  # the pins' word holds for a mains cycle
    assert [value for block in blocks for value in block.ecg_uv] == list(streams["ecg"])
    assert [block.rate_bpm for block in blocks] == list(streams["rate"][9::10])
    assert [bool(block.alarms) for block in blocks] == list(streams["alarms"][9::10] > 0)
    assert len(rig.beats(blocks)) == np.count_nonzero(streams["beats"]) > 5
    assert [kind for block in blocks for kind in block.kinds] == [
        "NVS"[k] for k in streams["kinds"][streams["beats"] > 0]
    ]


def test_the_commands():
    with rig.board(rig.heart(20), serial="off") as board:

        def after(command):
            board.write(command)
            board.run(0.5)
            said = board.read()
            board.run(0.5)
            return said, board.read()

        assert after(b"restart\nstar\nplots\nAT\r")[1] == b""
        assert b"$H" in after(START)[0]
        lines = after(b"plot\r")[1].split(b"\r\n")[1:-1]
        assert len(lines) > 100 and all(re.fullmatch(rb"raw:-?\d+ ecg:-?\d+ bpm:\d+", line) for line in lines)
        last_words, silence = after(STOP)
        assert last_words.endswith(b"\r\n") and silence == b""


@pytest.mark.parametrize("name", ["pico2", "esp32"])
def test_plain_lines_give_every_sample_without_blocking(name):
    signal = rig.heart(3)
    with rig.board(signal, name, serial="plain") as board:
        board.run(2.9)
        raw = np.array(re.findall(rb"raw:(-?\d+) ", board.read()), int)
    assert len(raw) > 680 and np.abs(raw - signal[: len(raw)]).max() <= 2
    assert board.console.blocked_us == 0


@pytest.mark.parametrize("hard_timer", [True, False])
def test_a_host_that_stops_reading_costs_frames_but_no_sample(hard_timer):
    with rig.board(rig.heart(12), hard_timer=hard_timer) as board:
        board.run(2)
        board.console.host_reads = False
        board.run(6)
        assert rig.rate(board) == "72"
        board.console.host_reads = True
        board.run(2)
        decoder = Decoder()
        blocks = decoder.feed(board.read())[2:]
    assert board.console.blocked_us == decoder.damaged == blocks[-1].lost == 0
    assert len(blocks) < 120 and blocks[-1].start > 2450


def test_even_a_write_that_blocks_loses_no_sample():
    with rig.board(rig.heart(20), hard_timer=False, serial="off") as board:
        board.write(START)
        board.run(2)
        board.console.host_reads = False
        board.console.write(b"a user's own print\r\n")  # so that the buffer holds no whole number of packets
        board.run(3)
        board.console.host_reads = True
        board.run(10)
        assert board.console.blocked_us == 1_000_000
        assert rig.blocks(board)[-1].start > 3600 and rig.blocks(board)[-1].lost == 0


def test_a_stream_of_protocol_1_stays_readable():
    _, hello, *blocks = MESSAGES
    assert (hello.board, hello.config["mains_hz"]) == ("pico", 50)
    assert [block.start for block in blocks] == list(range(0, 10 * len(blocks), 10))
    assert rig.beats(blocks)[0] == (127, "N")
    assert all(block.kinds == [label for _, label in block.beats] for block in blocks)
    assert blocks[-1].raw_uv == [None] * 10 and blocks[-1].alarms == ["lead_off"]


@given(st.lists(st.integers(0, len(STREAM)), max_size=20))
def test_any_cut_into_pieces_decodes_alike(cuts):
    edges = [0, *sorted(cuts), len(STREAM)]
    decoder = Decoder()
    assert [m for i in range(len(edges) - 1) for m in decoder.feed(STREAM[edges[i] : edges[i + 1]])] == MESSAGES


@given(st.integers(STREAM.index(b"$D"), len(STREAM)), st.integers(0, 60), st.binary(max_size=60))
def test_damage_costs_two_blocks_at_most_and_invents_none(place, removed, added):
    blocks = [m for m in Decoder().feed(STREAM[:place] + added + STREAM[place + removed :]) if isinstance(m, Block)]
    assert all(block in MESSAGES for block in blocks) and len(blocks) >= len(MESSAGES) - 4


BODIES = st.builds(
    lambda line, place, added: line[1:-7][:place] + added + line[1:-7][place + 1 :],
    st.sampled_from([HELLO_LINE, FIRST_BLOCK_LINE]),
    st.integers(0, 300),
    st.binary(max_size=2) | st.sampled_from([b"F", b"9", b",", b"-", b'"', b"[" * 5000]),
)


@given(st.lists(st.binary() | st.binary().map(framed) | BODIES.map(framed), max_size=30))
def test_any_bytes_give_messages_or_a_clear_error(pieces):
    decoder = Decoder()
    decoder.feed(HELLO_LINE)
    for piece in pieces:
        with suppress(InputError):
            for message in decoder.feed(piece):
                assert isinstance(message, Hello | Block) or message.isprintable()


def test_later_fields_and_kinds_are_ignored_and_a_later_protocol_is_refused():
    extended = HELLO_LINE + framed(b"X,1") + framed(FIRST_BLOCK_LINE[1:-7] + b",,more")
    assert Decoder().feed(extended) == MESSAGES[1:3]
    with pytest.raises(InputError, match="protocol 2"):
        Decoder().feed(framed(b'H,{"protocol": 2}'))


def test_places_go_on_when_the_sequence_number_wraps():
    body = FIRST_BLOCK_LINE[1:-7]
    lines = [framed(b"D,%06X%s" % (sequence, body[8:])) for sequence in (0x700000, 0xE00000, 0xFFFFFA, 4)]
    assert Decoder().feed(HELLO_LINE + b"".join(lines))[-1].start == (1 << 24) + 4


def frame_with(kinds):
    """A block's frame with a beat of each of those kinds, and the most that the link leaves room for."""
    with rig.board() as board:
        link, frames = (board.firmware.module("fixbeat.device." + name) for name in ("link", "frames"))
    block, line = [0] * 10, bytearray(1000)
    beats = {"ages": range(9, -1, -1), "kinds": kinds, "beat_count": len(kinds)}
    vitals = SimpleNamespace(alarms=0, rate_bpm=0, compression_rate=0, has_cpr=True, readout=None, **beats)
    end = frames.Frames({"raw": block, "ecg": block, "aux": block}, vitals).data(line, 0, 0, 0, 0)
    return bytes(line[:end]), link._LONGEST_BLOCK_BYTES


def test_the_longest_frame_fits_behind_a_full_backlog():
    frame, room = frame_with([0] * 10)
    assert len(frame) <= room


def test_kinds_follow_the_fields_that_the_first_readers_know():
    frame, _ = frame_with([0, 1, 2])
    assert frame[:-7].split(b",")[5:] == [b"00090" + b"00081" + b"00070", b"012"]  # to them, S is N
    _, block = Decoder().feed(HELLO_LINE + frame)
    assert (block.beats, block.kinds) == ([(0, "N"), (1, "V"), (2, "N")], ["N", "V", "S"])
