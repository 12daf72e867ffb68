"""The monitor comes in parts. Each needs only those before it, and what is left out is not loaded."""

import ast
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import fixbeat_sim
from fixbeat_sim import mpy
from fixbeat_sim.engines.loader import Firmware
from fixbeat_sim.formats import to_microvolts
from fixbeat_sim.hardware.resources import PACKAGE_DIR
from fixbeat_sim.synthetic import cpr, rhythms
from fixbeat_sim.synthetic.ecg import draw_beats, sinus

ORDER = ["filters", "cpr", "detectors", "quality", "beats", "waves", "alarms", "monitor", "device"]


def test_no_part_imports_a_later_one():
    def rank(module):
        part = module.split(".")[1]
        return ORDER.index(part) if part in ORDER else -1

    backward = [
        (path, node.module)
        for path, source in mpy.firmware_sources().items()
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fixbeat.")
        if rank(node.module) > rank(path.replace("/", "."))
    ]
    assert backward == []


def loaded(firmware):
    return {name.removeprefix("fixbeat.") for name in firmware.loaded}


def test_the_names_of_the_alarms_load_nothing_else():
    firmware = Firmware("cpython", {})
    firmware.module("fixbeat.alarms.kinds")
    assert loaded(firmware) == {"fixbeat", "alarms", "alarms.kinds"}


def test_rate_only_loads_nothing_that_looks_at_shapes():
    firmware = Firmware("cpython", {})
    firmware.module("fixbeat.monitor").Monitor({"rate_only": True}, 10)
    assert {name for name in loaded(firmware) if name.startswith(("quality.", "beats.", "waves", "alarms."))} == {
        *("quality.contact", "quality.signs", "quality.silence", "beats.beat", "beats.heartbeats", "beats.rate"),
        *("alarms.kinds", "alarms.limits", "alarms.priority", "alarms.speed"),
    }


def test_rate_only_finds_the_same_beats_and_calls_them_all_normal():
    signal_mv = rhythms.premature_beats(40)
    full, plain = (fixbeat_sim.run(signal_mv, rate_only=choice) for choice in (False, True))
    assert "V" in full.kinds and set(plain.kinds) == {"N"}
    np.testing.assert_array_equal(plain.beats, full.beats)
    np.testing.assert_array_equal(plain.average_bpm, full.average_bpm)


def test_rate_only_raises_its_four_alarms():
    slow_then_fast = draw_beats(np.r_[1:15:1.5, 22:32:0.4], 32)
    signal_mv = np.r_[slow_then_fast, np.full(2000, np.nan), 0.1 * rhythms.atrial_fibrillation(40, 80)]
    alarms = fixbeat_sim.run(signal_mv, rate_only=True, engine="checked").alarms
    assert [alarm.kind for alarm in alarms] == ["bradycardia", "asystole", "tachycardia", "lead_off"]
    assert (alarms[1].start, alarms[1].end) == pytest.approx((18.8, 22.3), abs=0.2)


def test_rate_only_waits_for_a_beat_just_inside_the_limit():
    assert not fixbeat_sim.run(draw_beats(np.r_[1:5, 7.95], 9), rate_only=True, bradycardia_bpm=20).alarms


def test_rate_only_keeps_the_cpr_filter():
    instants_s = cpr.instants(0.5, 20)
    signal_mv = sinus(20, 70)[0] + cpr.artifact(instants_s, 20, 1.0)
    full, plain = (fixbeat_sim.run(signal_mv, compressions=instants_s, rate_only=choice) for choice in (False, True))
    np.testing.assert_array_equal(plain.ecg, full.ecg)
    assert plain.heart_rate_bpm == pytest.approx(70, abs=3)


def code_in(page, language):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_manuals_stage_works():
    names = {"__builtins__": Firmware("cpython", {}).builtins, "__name__": "example"}
    exec(*code_in("design.md", "python"), names)
    monitor = names["monitor"]
    np.asarray(monitor.raw)[5:] = 1000
    monitor.process(10)
    assert any(monitor.ecg) and np.cumsum(monitor.streams["slope"]).tolist() == list(monitor.ecg)


def test_the_tutorials_alarm_works(tmp_path):
    row, rule, bit = code_in("tutorial.md", "text")
    shutil.copytree(PACKAGE_DIR, tmp_path / "fixbeat")
    kinds, rhythm = tmp_path / "fixbeat/alarms/kinds.py", tmp_path / "fixbeat/alarms/rhythm.py"
    kinds.write_text(kinds.read_text().replace(")\nKINDS", row + ")\nKINDS"))
    rhythm.write_text(rhythm.read_text().replace("\n\ndef _check_all", rule + bit + "def _check_all"))
    firmware = Firmware("cpython", {}, tmp_path / "fixbeat")
    monitor = firmware.module("fixbeat.monitor").Monitor({}, 4000)
    np.asarray(monitor.raw)[:] = to_microvolts(
        fixbeat_sim.read(Path(__file__).parents[2] / "examples/ecg.csv").signal_mv[:4000]
    )
    monitor.process(4000)
    raised = np.asarray(monitor.streams["alarms"]) & firmware.module("fixbeat.alarms.kinds").bit("wide_beat")
    assert np.flatnonzero(raised)[0] / 250 == pytest.approx(14.6, abs=0.1)


def test_the_manuals_script_takes_single_parts():
    [script] = code_in("parts.md", "python")
    firmware, printed = Firmware("cpython", {}), []
    signal_mv, beats_s = sinus(8)
    names = {"samples_uv": to_microvolts(signal_mv).tolist(), "print": lambda *words: printed.append(words)}
    exec(script, names | {"__builtins__": firmware.builtins})
    assert [words[-1] / 250 for words in printed] == pytest.approx(beats_s[beats_s < 7.7], abs=0.02)
    assert not any(name.startswith(("quality", "beats", "alarms")) for name in loaded(firmware))


@pytest.mark.parametrize("rate_only", [False, True])
def test_beats_need_no_more_than_a_detector_before_them(rate_only):
    firmware = Firmware("cpython", {})
    chain = firmware.module("fixbeat.chain").Chain(2500)
    firmware.module("fixbeat.filters").attach(chain, {})
    firmware.module("fixbeat.detectors").attach(chain, {})
    firmware.module("fixbeat.beats").attach(chain, rate_only)
    np.asarray(chain.raw)[:] = to_microvolts(sinus(10, 60)[0])
    chain.process(2500)
    assert chain.streams["rate"][-1] == pytest.approx(60, abs=2)
