import ast
import functools
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fixbeat_sim import reference
from fixbeat_sim.engines import loader, overflow
from fixbeat_sim.engines.choice import streams_of
from fixbeat_sim.engines.local import LocalEngine
from fixbeat_sim.engines.unix import find_interpreter
from fixbeat_sim.formats import INPUT_LIMIT_UV, to_microvolts
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_sim.synthetic.rhythms import tour
from support.signals import piece, rough_signals

configs = st.sampled_from(
    [{}, {"mains_hz": 50}, {"mains_hz": 60}, {"cleanup": False}, {"fir": {"taps": [3, -9, 40, -9, 3], "shift": 5}}]
)


def differing(streams, expected):
    return [name for name in expected if not np.array_equal(streams[name], expected[name])]


@settings(max_examples=80)
@given(rough_signals, configs)
def test_the_firmware_equals_the_integer_reference(raw, config):
    expected = reference.integer_model(config, raw).streams
    assert {"ecg", "feature", "threshold", "peaks"} <= expected.keys()
    assert differing(streams_of("jit", config, raw), expected) == []


def test_they_stay_equal_through_a_long_silence():
    beats = to_microvolts(sinus(12)[0])
    raw = np.r_[beats, piece("noise", 40, 9000, 0), beats // 8, np.zeros(7000, np.int32), beats]
    assert differing(streams_of("jit", {}, raw), reference.integer_model({}, raw).streams) == []


@pytest.mark.parametrize("record", ["mitdb/108", "mitdb/203", "nstdb/118e_6", "cudb/cu30"])
def test_they_are_equal_on_hard_recordings(fixbeat, data, record):
    done = fixbeat("compare", data / record, "--engine", "jit", "--seconds", 200)
    assert (done.status, done.out.split(": ")[-1]) == (0, "bit for bit equal\n")


@pytest.mark.parametrize("engine", ["cpython", "checked", "micropython"])
def test_every_engine_gives_the_same_streams(engine):
    if engine == "micropython" and not find_interpreter():
        pytest.skip("there is no `micropython` command; install the extra `pico`")
    raw = np.r_[to_microvolts(tour())[2000:28_000], piece("steps", INPUT_LIMIT_UV, 600, 0), piece("gap", 0, 99, 0)]
    assert differing(streams_of(engine, {}, raw), streams_of("jit", {}, raw)) == []


@given(rough_signals, st.lists(st.integers(1, 300), min_size=1, max_size=8))
def test_any_cut_into_blocks_gives_the_same_streams(raw, sizes):
    engine = LocalEngine("jit", {}, block_samples=300)
    cuts = np.cumsum(np.resize(sizes, len(raw)))
    parts = [engine.process(block, 0 * block, list(engine.lags)) for block in np.split(raw, cuts[cuts < len(raw)])]
    streams = {name: np.concatenate([part[name] for part in parts]) for name in engine.lags}
    assert differing(streams_of("jit", {}, raw), streams) == []


@given(rough_signals, configs)
def test_steps_square_waves_and_noise_overflow_nothing(raw, config):
    assert differing(streams_of("checked", config, raw), streams_of("jit", config, raw)) == []


def test_the_integers_cost_a_few_microvolts():
    raw = to_microvolts(sinus(30)[0])
    error_uv = streams_of("jit", {}, raw)["ecg"] - reference.float_model({}, raw).streams["ecg"]
    assert 0.1 < np.sqrt(np.mean(error_uv**2)) < 2.5


@pytest.mark.parametrize(
    ("decorator", "body"),
    [
        ("@micropython.viper", "return (x * x * 4) >> 8"),
        ("@micropython.viper", "x *= 131072; return 0"),
        ("@micropython.viper", "return table[x - 32769]"),
        ("@micropython.viper", "return 1 >> x"),
        ("@micropython.viper", "return x * x"),  # fits a word, but would be allocated on its way out
        ("", "return (x * x) >> 8"),
        ("", "x *= 32768"),
    ],
)
def test_the_checked_mode_sees_what_a_board_would_get_wrong(decorator, body):
    scope = overflow.CHECKS | {"micropython": type("", (), {"viper": overflow.checked_kernel})}
    exec(compile(overflow.instrument(ast.parse(f"{decorator}\ndef f(x, table): {body}")), "", "exec"), scope)
    with pytest.raises(OverflowError):
        scope["f"](32768, [0])


@pytest.mark.parametrize(
    ("file", "right", "wrong", "stage"),
    [
        ("filters/cleanup.py", "(level + 128) >> 8", "(level + 129) >> 8", "baseline"),
        ("filters/cleanup.py", "target[i] = y", "target[i] = y ^ (1 if i == 700 else 0)", "notch50"),
        ("detectors/adaptive/stage.py", "= JUDGE_SAMPLES + 1", "= (JUDGE_SAMPLES + 1) ^ 1", "peaks"),
    ],
)
def test_compare_catches_a_one_bit_fault(fixbeat, tmp_path, monkeypatch, file, right, wrong, stage):
    monkeypatch.setattr("fixbeat_tools.commands.compare.default_engine", lambda samples: "cpython")  # compile nothing
    np.savetxt(tmp_path / "ecg.txt", sinus(10)[0])
    words = ("compare", tmp_path / "ecg.txt", "--fs", 250, "--engine", "cpython")
    assert fixbeat(*words).status == 0

    faulty = shutil.copytree(loader.PACKAGE_DIR, tmp_path / "fixbeat")
    source = (faulty / file).read_text(encoding="utf-8")
    assert right in source
    (faulty / file).write_text(source.replace(right, wrong), encoding="utf-8")
    monkeypatch.setattr(loader, "PACKAGE_DIR", faulty)
    monkeypatch.setattr(loader, "shared", functools.cache(lambda mode: loader.Firmware(mode, {})))
    done = fixbeat(*words)
    assert (done.status, done.out.split(": ")[-1]) == (1, f"DIFFERENT, first at stage {stage}\n")
