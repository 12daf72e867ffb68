"""The Heart Rate Service, as Bumble's heart-rate client sees it over a virtual link. No radio has been tried."""

import asyncio
import runpy
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from bumble import gatt
from bumble.core import AdvertisingData
from bumble.device import Peer
from bumble.profiles.heart_rate_service import HeartRateService, HeartRateServiceProxy

from fixbeat_sim.engines.unix import find_interpreter
from fixbeat_sim.formats import MISSING
from fixbeat_sim.hardware.resources import PACKAGE_DIR
from fixbeat_sim.protocol import START
from support import rig
from support.bumble_air import Air

EXAMPLE = Path(__file__).parents[3] / "examples" / "read_bluetooth.py"
decode = HeartRateService.HeartRateMeasurement.from_bytes


async def on_air(board):
    board.run(1.2)
    air = Air(board)
    await air.start()
    await air.run(0)
    return air


async def subscribe(air, heard):
    advertisement = await air.scan()
    assert advertisement.data.get(AdvertisingData.COMPLETE_LOCAL_NAME) == "fixbeat"
    services = advertisement.data.get(AdvertisingData.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS)
    assert services == [gatt.GATT_HEART_RATE_SERVICE]
    connection = await air.phone.connect(advertisement.address)
    service = await Peer(connection).discover_service_and_create_proxy(HeartRateServiceProxy)
    assert await service.body_sensor_location.read_value() == HeartRateService.BodySensorLocation.CHEST
    await service.heart_rate_measurement.subscribe(heard.append)
    return connection


@pytest.mark.parametrize("name", ["pico", "esp32"])
def test_a_client_gets_the_rate_the_contact_and_every_interval_and_can_come_back(name):
    signal = rig.heart(13, 130)
    signal[2250:] = MISSING
    first, second = [], []

    async def phone(board):
        air = await on_air(board)
        connection = await subscribe(air, first)
        await air.run(7)
        await connection.disconnect()
        await air.run(2)
        await subscribe(air, second)
        await air.run(2)

    with rig.board(signal, name, bluetooth=True) as board:
        asyncio.run(phone(board))
        blocks = rig.blocks(board)
    assert len(first) == 7 and first[-1].sensor_contact_detected is True
    assert first[-1].heart_rate == pytest.approx(130, abs=2)
    sent = [round(1024 * seconds) for message in first for seconds in message.rr_intervals or ()]
    places = [place for place, _ in rig.beats(blocks[:200])]  # the last message went at 8 s
    assert len(sent) >= 12 and sent == np.rint(np.diff(places) * 1024 / 250).tolist()[-len(sent) :]
    assert (second[-1].heart_rate, second[-1].sensor_contact_detected, second[-1].rr_intervals) == (0, False, None)
    assert blocks[-1].lost == 0


def test_the_example_prints_what_the_demo_sends(capsys):
    async def pc(board):
        air = await on_air(board)
        await asyncio.wait_for(runpy.run_path(EXAMPLE)["listen"](air.phone), 10)
        await air.run(6)

    with rig.board(demo=True, bluetooth=True) as board:
        asyncio.run(pc(board))
    rate, rest = capsys.readouterr().out.splitlines()[-1].split(" ", 1)
    assert 70 <= int(rate) <= 75 and rest.startswith("bpm, RR [8")


def test_a_rate_over_255_and_more_intervals_than_a_message_holds():
    with rig.board() as board:
        radio = board.firmware.module("fixbeat.device.radio").Radio("rp2", b"fixbeat")
        board.radio.connect()
        board.radio.poll()
        intervals = [*range(50, 59), 20_000]
        for beat_count in [10] + [0] * 24:
            radio.update(SimpleNamespace(rate_bpm=290, alarms=0, beat_count=beat_count, intervals=intervals))
    messages = [message for uuid, message in board.radio.updates]
    assert [len(message) for message in messages] == [19, 7]
    assert [decode(message).heart_rate for message in messages] == [290, 290]
    sent_s = [seconds for message in messages for seconds in decode(message).rr_intervals]
    assert sent_s == pytest.approx([*np.arange(50, 59) / 250, 64], abs=0.001)


def test_it_is_off_by_default():
    with rig.board() as board:
        board.run(1.5)
        assert not board.radio.active and board.heap.locked


@pytest.mark.parametrize(
    ("name", "has_radio", "memory_bytes", "cause"),
    [("pico", False, None, "no radio"), ("esp32", True, 115_000, "memory")],
)
def test_no_radio_or_too_little_memory_gives_a_notice_and_a_monitor(name, has_radio, memory_bytes, cause):
    with rig.board(rig.heart(6), name, has_radio=has_radio, memory_bytes=memory_bytes, bluetooth=True) as board:
        board.run(5)
        assert "without Bluetooth" in rig.notices(board)[0] and cause in rig.notices(board)[0]
        assert rig.rate(board) == "72" and "NO BLUETOOTH" in rig.statuses(board)


@pytest.mark.parametrize("name", ["pico", "esp32"])
def test_a_client_costs_a_soft_timer_no_sample_even_when_it_stalls(name):
    with rig.board(rig.heart(9), name, bluetooth=True, display="none", hard_timer=False) as board:
        board.run(1.2)
        board.radio.connect()
        board.radio.stalled = True
        board.run(5)
        assert not board.radio.updates
        board.radio.stalled = False
        board.run(2)
        assert decode(board.radio.updates[-1][1]).heart_rate == pytest.approx(72, abs=1)
        last = rig.blocks(board)[-1]
        assert last.start > 1950 and last.lost == last.late == 0


def test_it_outlasts_a_restart_and_falls_silent_when_stopped():
    with rig.board(name="esp32", bluetooth=True) as board:
        board.run(0.2)
        board.write(START)
        board.run(1.5)
        assert board.radio.advertisement.endswith(b"fixbeat")
        board.write(b"\x03")
        board.run(0.5)
        assert board.at_repl and not board.radio.active


STACK = """
import gc, micropython, sys
class Stack:
    FLAG_READ, FLAG_NOTIFY, UUID, sent, stalled, waiting = 2, 16, int, 0, False, None
    def BLE(self): return self
    def active(self, on): pass
    def config(self, gap_name): pass
    def irq(self, handler): self.handler = handler
    def gatts_register_services(self, services): return (1, 2), (3,)
    def gap_advertise(self, interval_us, data): self.handler(1, ())
    def gatts_write(self, handle, data, send=False):
        self.sent += send * len(data)
        if self.stalled: self.waiting = (self.waiting, bytes(data))
class Vitals:
    rate_bpm, alarms, beat_count, intervals = 72, 0, 1, [208]
stack = sys.modules["bluetooth"] = Stack()
from fixbeat.device.radio import Radio
radio, vitals = Radio("rp2", b"fixbeat"), Vitals()
stack.sent = 0
def beats(count):
    for _ in range(count):
        radio.update(vitals)
"""


def in_micropython(program):
    interpreter = find_interpreter() or pytest.skip("no micropython command")
    command = [interpreter, "-X", "heapsize=300k", "-c", STACK + program]
    done = subprocess.run(command, cwd=PACKAGE_DIR.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return [int(word) for word in done.stdout.split()]


@pytest.mark.parametrize(("port", "guard"), [("esp32", "micropython.heap_lock()"), ("rp2", "gc.disable()")])
def test_advertising_connecting_and_sending_leave_no_garbage_in_a_real_micropython(port, guard):
    program = f"""
def measure():
    radio.needs_heap = {port == "rp2"}
    {guard}
    before = gc.mem_alloc()
    beats(800)
    print(stack.sent, gc.mem_alloc() - before)
measure()
"""
    sent_bytes, allocated_bytes = in_micropython(program)
    assert (sent_bytes, allocated_bytes) == (99 * 18, 0)


def test_messages_for_a_stalled_client_never_exhaust_the_heap_of_a_real_micropython():
    program = """
def stall():
    stack.stalled = True
    beats(40_000)
    held = stack.sent
    stack.stalled, stack.waiting = False, None
    beats(80)
    print(held, stack.sent - held)
stall()
"""
    held_bytes, later_bytes = in_micropython(program)
    assert 1000 * 18 < held_bytes < 4900 * 18 and later_bytes == 10 * 18
