"""The shipped files on the official MicroPython images, on an emulated Pico."""

import json

import numpy as np
import pytest

from fixbeat.device.settings import SETTINGS_FILE
from fixbeat_sim import mpy, protocol, reference
from fixbeat_sim.engines.choice import streams_of
from fixbeat_sim.engines.pico import PicoEngine
from fixbeat_sim.engines.rp2040.emulator import EmulatedPico
from fixbeat_sim.engines.rp2040.wiring import wire_monitor
from fixbeat_sim.formats import FS_HZ, INPUT_LIMIT_UV, MISSING
from fixbeat_sim.hardware import ports
from fixbeat_sim.hardware.boards import load_board
from fixbeat_sim.hardware.repl import BoardError
from fixbeat_sim.options.detector import CLASSIC
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_sim.virtual.oled import OledModel
from fixbeat_tools.benchmarks import workload
from support.stand_in_boards import IMAGES, EmulatedPort, flashed_pico, need_emulator

PICO = load_board("pico")
OLDER_IF_SLOW = ["1.28", pytest.param("1.25", marks=pytest.mark.slow)]


def assert_exact(image, config, raw, aux):
    need_emulator(image)
    with PicoEngine(config, image) as engine:
        streams = engine.process(raw, aux, list(engine.lags))
    # The reference has no copy of the decision rules; for those, the same source on CPython stands in.
    expected = streams_of("cpython", config, raw, aux) | reference.integer_model(config, raw, aux).streams
    assert [name for name, values in streams.items() if not np.array_equal(values, expected[name])] == []
    return streams


@pytest.mark.parametrize("image", OLDER_IF_SLOW)
def test_the_default_path_is_bit_exact(image):
    raw, aux = (values[: 10 * FS_HZ + 3] for values in workload.signal({}))
    raw[-400:-350] = MISSING
    raw[-300:-200] = np.random.default_rng(0).choice([-INPUT_LIMIT_UV, INPUT_LIMIT_UV], 100)
    assert np.count_nonzero(assert_exact(image, {}, raw, aux)["beats"]) >= 9


@pytest.mark.parametrize(
    ("image", "cpr"),
    [
        ("1.28", {"source": "channel"}),
        pytest.param("1.25", {"source": "marks"}, marks=pytest.mark.slow),
        pytest.param("1.28", {"source": "switch", "filter": "classic"}, marks=pytest.mark.slow),
    ],
)
def test_the_cpr_path_is_bit_exact(image, cpr):
    raw, aux = (values[: 7 * FS_HZ] for values in workload.signal({"cpr": cpr}))
    assert np.ptp(assert_exact(image, {"cpr": cpr}, raw, aux)["artifact"]) > 200


def blocks_in(activity, decoder):
    return [message for message in decoder.feed(bytes(activity.serial)) if isinstance(message, protocol.Block)]


def pixels_after(activity, oled):
    for _, transfer in activity.i2c_writes:
        oled.write(transfer)
    return oled.pixels.copy()


@pytest.mark.parametrize("image", IMAGES)
def test_main_samples_detects_draws_and_stops(image):
    need_emulator(image)
    raw = np.rint(1000 * sinus(10, 90)[0]).astype(np.int32)
    decoder, oled = protocol.Decoder(), OledModel()
    settings = json.dumps({"version": 1, "serial": "frames"}).encode()
    with EmulatedPico(flashed_pico() | {SETTINGS_FILE: settings}, image) as pico:
        wire_monitor(pico, PICO, raw, np.zeros_like(raw))
        running = pico.run(7)
        wire_monitor(pico, PICO, np.full(1, MISSING), np.zeros(1))
        lead_off = pico.run(1.5)
        pico.write(b"\x03")
        assert pico.read_until(b">>> ", 1).endswith(b">>> ")
        assert not pico.run(0.1).adc_reads_us

    blocks = blocks_in(running, decoder)
    assert (decoder.damaged, blocks[-1].lost) == (0, 0)
    assert np.mean(np.diff(running.adc_reads_us[0])) == pytest.approx(1e6 / FS_HZ, abs=1)
    # It hears the signal from some way in, for it takes a moment to start.
    heard = np.concatenate([block.raw_uv for block in blocks])
    offset = np.correlate(raw[: len(heard) + 2 * FS_HZ].astype(float), heard.astype(float)).argmax()
    assert np.median(np.abs(heard - raw[offset : offset + len(heard)])) <= 1
    beats = np.array([place for block in blocks for place, _ in block.beats])
    assert len(beats) >= 7
    assert raw[offset + beats].min() > 900
    assert blocks[-1].rate_bpm == pytest.approx(90, abs=2)
    live = pixels_after(running, oled)
    assert live.any(axis=0).sum() > 110  # the trace has swept across

    last = blocks_in(lead_off, decoder)[-1]
    assert (last.alarms, last.rate_bpm) == (["lead_off"], 0)
    assert not np.array_equal(pixels_after(lead_off, oled)[:16], live[:16])


@pytest.mark.slow
def test_restarts_leave_no_copy_of_the_app_behind():
    need_emulator()
    settings = json.dumps({"version": 1, "config": {"cpr": {"source": "channel"}}}).encode()
    with EmulatedPico(flashed_pico() | {SETTINGS_FILE: settings}) as pico:
        wire_monitor(pico, PICO, *workload.signal({"cpr": {"source": "channel"}}))
        for _ in range(3):
            pico.read_until(b"# fixbeat running", 5)
            pico.write(protocol.START)
            said = pico.read_until(b"# restarting as asked", 1)
            assert said.endswith(b"asked") and b"cannot be used" not in said
        running = pico.run(3)
    messages = protocol.Decoder().feed(bytes(running.serial))
    assert [message.config["cpr"] for message in messages if isinstance(message, protocol.Hello)] == [
        {"source": "channel"}
    ]
    assert messages[-1].start > 100


@pytest.mark.parametrize("image", OLDER_IF_SLOW)
def test_the_source_files_start_the_whole_app_as_they_are(image):
    need_emulator(image)
    files = {path: content for path, content in flashed_pico().items() if not path.endswith(".mpy")}
    files |= {path: source.encode() for path, source in mpy.firmware_sources().items()}
    settings = {"version": 1, "serial": "frames", "config": {"cpr": {"source": "channel"}}}
    raw = np.rint(1000 * sinus(10, 90)[0]).astype(np.int32)
    with EmulatedPico(files | {SETTINGS_FILE: json.dumps(settings).encode()}, image) as pico:
        wire_monitor(pico, PICO, raw, np.zeros_like(raw))
        said = pico.read_until(b"# fixbeat running", 30)
        assert said.strip() == b"# fixbeat running", said.decode()
        running = pico.run(6)
    assert blocks_in(running, protocol.Decoder())[-1].rate_bpm == pytest.approx(90, abs=3)


def test_a_traceback_names_the_file_the_line_and_the_function(monkeypatch):
    need_emulator()
    monkeypatch.setenv("FIXBEAT_LINE_NUMBERS", "1")
    source = mpy.firmware_sources()["fixbeat/device/canvas.py"]
    line = next(n for n, text in enumerate(source.splitlines(), 1) if "for character in text:" in text)
    with EmulatedPico(flashed_pico()) as pico, pytest.raises(BoardError) as raised:
        pico.take_over().run("from fixbeat.device.canvas import Canvas; Canvas().text(0, 0, None)")
    assert f'File "fixbeat/device/canvas.mpy", line {line}, in text' in raised.value.traceback


def test_main_goes_on_without_a_display_and_picks_it_up():
    need_emulator()
    flat = np.zeros(1, np.int32)
    with EmulatedPico(flashed_pico()) as pico:
        wire_monitor(pico, PICO, flat, flat, display=False)
        alone = pico.run(2)
        wire_monitor(pico, PICO, flat, flat)
        joined = pico.run(2.5)
    assert not alone.i2c_writes
    assert np.diff(alone.adc_reads_us[0] + joined.adc_reads_us[0]).max() < 4050
    assert 0 < pixels_after(joined, OledModel()).mean() < 0.3  # drawn over the chip's power-up noise


@pytest.mark.parametrize("current", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_compare_on_a_port_needs_this_firmware_and_leaves_the_monitor_running(fixbeat, monkeypatch, tmp_path, current):
    need_emulator()
    np.savetxt(tmp_path / "ecg.txt", sinus(4)[0])
    files = flashed_pico()
    files["fixbeat/chain.mpy"] += b"" if current else b"\0"
    with EmulatedPico(files) as pico:
        monkeypatch.setattr(ports, "open_port", lambda name: EmulatedPort(pico))
        result = fixbeat("compare", tmp_path / "ecg.txt", "--fs", 250, "--port", "emulated")
        assert pico.read_until(b"# fixbeat running", 5).endswith(b"running")
    if current:
        assert (result.status, "bit for bit equal" in result.out) == (0, True), result.err
    else:
        assert (result.status, "fixbeat flash" in result.err) == (2, True)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name == "pan-tompkins" else pytest.mark.slow) for name in CLASSIC]
)
def test_each_classic_detector_is_bit_exact(name):
    raw, aux = (values[: 5 * FS_HZ] for values in workload.signal({}))
    config = {"detector": {"name": name, "template_at_samples": FS_HZ}}
    assert np.count_nonzero(assert_exact("1.28", config, raw, aux)["peaks"]) >= 5
