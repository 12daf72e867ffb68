"""The library for a maker's own program: on the simulated board, and on the emulated Pico."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import fixbeat_sim
from fixbeat.device.settings import BOARD_FILE
from fixbeat_sim.engines.choice import streams_of
from fixbeat_sim.engines.rp2040.emulator import EmulatedPico
from fixbeat_sim.engines.rp2040.wiring import wire_monitor
from fixbeat_sim.formats import MISSING
from fixbeat_sim.hardware.boards import load_board
from fixbeat_sim.pico.emulator import run_script
from fixbeat_sim.synthetic.ecg import sinus
from support import rig
from support.max30003 import Max30003Model
from support.stand_in_boards import flashed_pico, need_emulator

EXAMPLES = Path(__file__).parents[3] / "examples"
IMPORTS = "from time import sleep_ms\nfrom fixbeat.device.heart import Heart\n"


def run(program, signal, name="pico2", without=(), **settings):
    """The lines that a program prints, if it ends before the signal does."""
    with rig.board(signal, name, **settings) as board:
        board.files["main.py"] = (IMPORTS + program).encode()
        for path in without:
            del board.files[path]
        board.run(len(signal) / 250)
        assert board.at_repl and b"Traceback" not in board.console.to_host, board.console.to_host.decode()
        assert board.clock.callback is None
        return rig.notices(board)


@pytest.mark.parametrize(("name", "pin"), [("pico2", 26), ("esp32", 34)])
def test_beats_and_samples_are_the_monitors_own_even_without_a_board_file(name, pin):
    program = f"""
with Heart({pin}) as heart:
    beats, samples = [], []
    for beat in heart:
        beats.append(tuple(beat))
        samples += heart.samples()
        if len(beats) == 6:
            heart.stop()
print((beats, samples, heart.rate_bpm))
"""
    signal = rig.heart(8)
    beats, samples, rate_after_stop = ast.literal_eval(run(program, signal, name, without=[BOARD_FILE])[0])
    times_ms, kinds, intervals_ms, rates_bpm = zip(*beats, strict=True)
    assert times_ms == pytest.approx(1000 * sinus(8)[1][:6], abs=9)
    assert kinds == ("N",) * 6 and list(intervals_ms) == [0, *np.diff(times_ms)]
    assert rates_bpm[-1] == pytest.approx(72, abs=1) and rate_after_stop == 0
    cleaned = streams_of("cpython", {}, signal[: len(samples)])["ecg"]
    assert len(samples) > 1100 and np.abs(cleaned - samples).max() <= 3


def test_a_program_that_only_looks_now_and_then_sees_the_rate_and_the_alarms():
    program = """
with Heart(26, lead_off_pins=(10, 11)) as heart:
    for _ in range(4):
        sleep_ms(1900)
        print((heart.rate_bpm, heart.alarms, heart.lost_samples))
"""
    signal = rig.heart(9)
    signal[1500:] = MISSING
    seen = [ast.literal_eval(line) for line in run(program, signal)]
    assert seen[2:] == [(pytest.approx(72, abs=1), [], 0), (0, ["lead_off"], 0)]


@pytest.mark.parametrize("stall_s", [3, 600])  # the microsecond ticks wrap in between
def test_a_long_stall_is_counted_and_said_and_shifts_no_beat(stall_s):
    program = f"""
with Heart(26) as heart:
    sleep_ms({stall_s}_000)
    print(heart.lost_samples)
    for _, beat in zip(range(4), heart):
        print(beat.time_ms)
"""
    signal = np.concatenate([np.zeros(250 * stall_s, int), rig.heart(8)])
    said, lost, *times_ms = run(program, signal)
    assert f"lost {250 * stall_s} samples" in said and int(lost) == 250 * stall_s
    true_ms = 1000 * (stall_s + sinus(8)[1])
    assert all(np.abs(true_ms - int(time_ms)).min() <= 12 for time_ms in times_ms[1:])


def test_beats_that_are_never_taken_are_counted_and_the_newest_kept():
    program = """
with Heart(26) as heart:
    for _ in range(14):
        sleep_ms(1000)
        heart.rate_bpm
    print((heart.lost_beats, len(list(iter(heart.next_beat, None))), len(heart.samples())))
"""
    lost, kept, samples = ast.literal_eval(run(program, rig.heart(15, 170))[0])
    assert (kept, samples) == (32, 1000) and 5 <= lost <= 8


@pytest.mark.parametrize("fetch", ["samples", "raw_samples"])
def test_samples_that_are_fetched_too_late_are_counted_once_the_program_wants_them(fetch):
    program = f"""
with Heart(26) as heart:
    for _ in range(2):
        for _ in range(5):
            sleep_ms(1000)
            heart.rate_bpm
        print((heart.lost_samples, len(heart.{fetch}()), heart.lost_samples))
"""
    assert list(map(ast.literal_eval, run(program, rig.heart(11)))) == [(0, 1000, 0), (250, 1000, 250)]


def test_a_log_of_the_raw_samples_replays_a_loose_electrode_as_that():
    program = """
with Heart(26, lead_off_pins=(10, 11)) as heart:
    log = []
    for _ in range(14):
        sleep_ms(1000)
        log += heart.raw_samples()
    print((log, heart.lost_samples))
"""
    signal = rig.heart(15)
    signal[1250:3000] = MISSING
    log, lost = ast.literal_eval(run(program, signal)[0])
    log_uv = np.array(log, float)
    assert lost == 0 and np.flatnonzero(np.isnan(log_uv))[[0, -1]].tolist() == [1250, 3004]
    assert np.nanmax(np.abs(log_uv - signal[:3500])) <= 1
    assert [alarm.kind for alarm in fixbeat_sim.run(log_uv / 1000, engine="cpython").alarms] == ["lead_off"]


def test_a_fed_heart_starts_no_timer_and_gives_the_simulators_results_however_the_input_is_cut():
    signal = rig.heart(12) + 250_000  # an electrode's offset, which only a chip with a wide range passes on
    signal[2500:] = MISSING
    program = f"""
signal = {[None if value == MISSING else value for value in signal.tolist()]}
heart, times_ms, cleaned = Heart(), [], []
for count in (0, 1, 7, 33, 259) * 10:
    heart.feed(signal[:count])
    del signal[:count]
    times_ms += [beat.time_ms for beat in heart]
    cleaned += heart.samples()
heart.feed([10**12, -1.6] * 5)
print((times_ms, cleaned, heart.alarms, heart.raw_samples()[-2:]))
"""
    with rig.board() as board:
        board.files["main.py"] = (IMPORTS + program).encode()
        board.run(1)
        times_ms, cleaned, alarms, extremes = ast.literal_eval(board.console.to_host.decode())
        assert board.clock.timer_started_us is None
    result = fixbeat_sim.run(np.where(signal == MISSING, np.nan, signal / 1000), engine="cpython", units="mV")
    assert len(times_ms) > 10 and times_ms == pytest.approx(1000 * result.beats)
    assert cleaned == streams_of("cpython", {}, signal)["ecg"].tolist()
    assert (alarms, extremes) == (["lead_off"], [1_000_000, -2])


def test_a_heart_on_a_pin_refuses_to_be_fed():
    program = "with Heart(26) as heart:\n try:\n  heart.feed([1])\n except RuntimeError as error:\n  print(error)"
    assert "without a pin" in run(program, np.zeros(100))[0]


def test_a_demo_left_in_the_settings_is_played_and_announced():
    program = "with Heart(26) as heart:\n    print(next(iter(heart)).kind)"
    said, kind = run(program, np.zeros(1000), demo=True)
    assert "built-in ECG" in said and kind == "N"


def test_a_micropython_that_miscompiles_the_source_is_named():
    assert "upgrade" in run("Heart(26).stop()", np.zeros(100), micropython=(1, 27))[0]


def on_the_pico(program, signal, last_words, times=1):
    """What a program prints until it has said those words that many times."""
    need_emulator()
    with EmulatedPico(flashed_pico() | {"main.py": program}) as pico, pico.watching() as activity:
        wire_monitor(pico, load_board("pico"), signal, np.zeros_like(signal))
        said = b"".join(pico.read_until(last_words, 8) for _ in range(times))
    assert np.diff(activity.adc_reads_us[0]).max() < 4100
    return said.decode()


def test_the_example_prints_the_rate_on_the_pico():
    example = (EXAMPLES / "heart_rate.py").read_bytes()
    assert len(example.splitlines()) <= 15
    lines = on_the_pico(example, rig.heart(8, 90), b"\n", 4).splitlines()
    assert len(lines) == 4 and all(re.fullmatch(r"(89|90|91) bpm N", line) for line in lines[-2:]), lines


def test_the_asyncio_example_prints_beats_and_then_an_alarm_on_the_pico():
    signal = rig.heart(8, 90)
    signal[1100:] = MISSING
    said = on_the_pico((EXAMPLES / "alarm_light.py").read_bytes(), signal, b"lead_off")
    assert re.fullmatch(r"(\d+ ms: [NVS]\r\n){2,}alarm: lead_off", said), said


def test_a_script_runs_on_the_pico_with_a_file_on_its_adc():
    need_emulator()
    lines = run_script(EXAMPLES / "heart_rate.py", EXAMPLES / "ecg.csv", seconds=5).splitlines()
    assert len(lines) >= 2 and re.fullmatch(r"7\d bpm N", lines[-1]), lines


def on_spi_of_the_simulated_board(program, chip):
    with rig.board() as board:
        board.files["main.py"], board.wiring.spi.chip = program, chip
        board.run(9)
        return board.console.to_host.partition(b"end")[0]


def on_spi_of_the_pico(program, chip):
    need_emulator()
    with EmulatedPico(flashed_pico() | {"main.py": program}) as pico:
        pico.wire_spi(chip, 17)
        return pico.read_until(b"end", 12).removesuffix(b"end")


@pytest.mark.parametrize(
    "runner", [on_spi_of_the_simulated_board, pytest.param(on_spi_of_the_pico, marks=pytest.mark.slow)]
)
def test_the_max30003_example_keeps_time_through_invalid_samples_and_an_overflow(runner):
    signal = rig.heart(9, 90) - 300
    program = (EXAMPLES / "max30003.py").read_text()
    program += "    if 500 < heart._processed < 540:\n        sleep_ms(300)\n"
    program += "    if heart._processed > 1900:\n        print(heart.raw_samples(), 'end')\n"
    signal[1800:] = MISSING
    *beats, last = runner(program.encode(), Max30003Model(signal, invalid=range(1000, 1003))).decode().splitlines()
    times_ms = [int(line.split()[0]) for line in beats]
    assert len(beats) >= 6 and all(np.abs(1000 * sinus(9, 90)[1] - time_ms).min() <= 12 for time_ms in times_ms), beats
    heard_uv = np.array(ast.literal_eval(last), float)
    first = np.flatnonzero(np.isnan(heard_uv))[0]
    assert np.isnan(heard_uv[first : first + 3]).all() and np.isnan(heard_uv[-100:]).all()
    assert np.abs(heard_uv[first + 3 : first + 700] - signal[1003:1700]).max() <= 1


def test_a_loop_that_allocates_collects_and_sleeps_loses_no_sample_on_the_pico():
    program = """
import gc
heart = Heart(26)
while True:
    garbage = [str(i) * 20 for i in range(50)]
    gc.collect()
    sleep_ms(1000)
    print(heart.lost_samples, len(heart.samples()))
"""
    rows = np.loadtxt(on_the_pico((IMPORTS + program).encode(), rig.heart(8, 90), b"\n", 2).splitlines())
    assert len(rows) == 2 and not rows[:, 0].any() and rows[:, 1].min() >= 250
