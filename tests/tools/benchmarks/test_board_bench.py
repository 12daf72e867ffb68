"""The board's budget, and that each measure of it can fail. Emulated time does not depend on the host's."""

import pytest

from fixbeat_sim import mpy
from fixbeat_sim.engines.rp2040.emulator import EmulatedPico
from fixbeat_sim.hardware import ports
from fixbeat_tools.benchmarks import board, budgets, workload
from support.stand_in_boards import EmulatedPort, flashed_pico, need_emulator

BUDGET = {
    "dsp_us_per_sample": 500,
    "cpu_percent": 28,
    "dropped_samples": 0,
    "allocated_bytes": 0,
    "jitter_us": 50,
}

# A stage that misbehaves in every way, to be appended to monitor.py.
HOG = """
import machine, time
from fixbeat.chain import Stage

class Hog(Stage):
    blocks = [0]
    ballast = bytearray(50_000)

    def process(self, count):
        self.litter = [count] * 8
        self.blocks[0] += 1
        masked = machine.disable_irq()
        began_us = time.ticks_us()
        while time.ticks_diff(time.ticks_us(), began_us) < (20_000 if self.blocks[0] % 4 == 0 else 6_000):
            pass
        machine.enable_irq(masked)

class Monitor(Monitor):
    def __init__(self, config, block_samples):
        super().__init__(config, block_samples)
        self.add(Hog("hog", {}))
"""


def over_budget(figures):
    return {name: figures[name] for name, limit in BUDGET.items() if figures[name] > limit}


def assert_fully_loaded(figures):
    assert figures["compressions_per_min"] == pytest.approx(workload.COMPRESSIONS_PER_MIN, abs=6)
    assert figures["serial_bytes"] > 2000 * figures["seconds"]
    assert figures["dropped_frames"] == 0


def test_the_full_load_is_within_budget():
    need_emulator()
    figures = board.measure(seconds=4, image="1.28", baseline=False)
    assert over_budget(figures) == {}
    assert_fully_loaded(figures)
    assert figures["seconds"] >= 4
    assert figures["display_bytes"] > 2000
    assert sum(figures["stage_us_per_sample"].values()) == pytest.approx(figures["dsp_us_per_sample"], rel=0.1)


@pytest.fixture(scope="module")
def heap():
    need_emulator()
    return budgets.heap("1.28")


def over(reason):
    return pytest.mark.xfail(strict=True, reason=f"{reason}; see docs/pico.md")


@pytest.mark.parametrize(
    "name",
    [
        *("rate_only", "rate_only_with_cpr", "default", "with_cpr", "intervals", "card"),
        pytest.param("heart_rate_only", marks=over("the code alone takes 56 of the 72 KB")),
        pytest.param("card_with_sensor", marks=over("a sensor doubles the card's buffer")),
    ],
)
def test_the_heap_is_within_budget(heap, name):
    assert heap[f"{name}_bytes"]["held"], heap[f"{name}_bytes"]


@pytest.mark.slow
def test_measuring_intervals_allocates_nothing_and_costs_a_soft_timer_no_sample():
    need_emulator("1.25")
    figures = board.emulated_app({"intervals": True}, image="1.25")
    assert (figures["dropped_samples"], figures["allocated_bytes"], figures["dropped_frames"]) == (0, 0, 0)
    assert figures["cpu_percent"] <= 28


def test_everything_on_in_heavy_noise_is_within_budget():
    need_emulator()
    assert [row for row in budgets.time(4, "1.28").values() if not row["held"]] == []


@pytest.mark.slow
def test_a_soft_timer_loses_no_sample():
    need_emulator("1.25")
    figures = board.emulated_app(board.FULL_LOAD, seconds=6, image="1.25")
    assert (figures["hard_timer"], figures["dropped_samples"], figures["allocated_bytes"]) == (False, 0, 0)
    assert_fully_loaded(figures)


@pytest.mark.slow
def test_every_measure_sees_a_stage_that_misbehaves(monkeypatch):
    need_emulator()
    monkeypatch.setattr(board, "WARM_UP_S", 0.2)
    usual_bytes = board.emulated_app({"cpr": {}}, seconds=0.2, image="1.28")["ram_bytes"]
    sources = mpy.firmware_sources()
    sources["fixbeat/monitor.py"] += HOG
    monkeypatch.setattr(mpy, "firmware_sources", lambda: sources)
    figures = board.measure({"cpr": {}}, seconds=0.4, image="1.28", baseline=False)
    assert over_budget(figures).keys() == BUDGET.keys()
    assert figures["ram_bytes"] - usual_bytes == pytest.approx(51_000, abs=1500)
    assert figures["stage_us_per_sample"]["hog"] > 600
    assert figures["dsp_allocated_bytes"] > 0


@pytest.mark.slow
def test_on_a_port_the_board_plays_the_load_itself(monkeypatch):
    need_emulator()
    with EmulatedPico(flashed_pico()) as pico:
        pico.wire(i2c_addresses=[0x3C])
        monkeypatch.setattr(ports, "open_port", lambda name: EmulatedPort(pico))
        figures = board.measure(port="emulated", seconds=1)
        assert pico.read_until(b"# fixbeat running", 5).endswith(b"running")
    assert_fully_loaded(figures)
    assert figures.keys() >= BUDGET.keys()
    assert (figures["dropped_samples"], figures["allocated_bytes"]) == (0, 0)
