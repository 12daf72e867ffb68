"""Time and memory on a board: an emulated Pico, or a real one on a serial port."""

import base64
import json
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat.device.settings import BOARD_FILE, DEFAULTS, SETTINGS_FILE
from fixbeat_sim import mpy
from fixbeat_sim.engines.base import Config
from fixbeat_sim.engines.board import BLOCK_SAMPLES, COLLECT_OFTEN
from fixbeat_sim.engines.rp2040.emulator import ARCHITECTURE, Activity, EmulatedPico
from fixbeat_sim.engines.rp2040.wiring import adc_channel, wire_monitor
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.hardware import installed
from fixbeat_sim.hardware.boards import load_board
from fixbeat_sim.hardware.repl import RawRepl
from fixbeat_sim.options.own_detector import installer
from fixbeat_sim.virtual.spi import Chip
from fixbeat_tools.benchmarks import workload
from fixbeat_tools.console import progress

FULL_LOAD: Config = {"cpr": {"source": "channel"}}  # every default stage, and the CPR filter
SECONDS = 10
WARM_UP_S = 4.0  # by then the compressions are found and the detector has learnt
_BASELINE_S = 2  # bytecode is slow to emulate
_PERIOD_US = 1_000_000 // FS_HZ
_BYTES_PER_LINE = 2000

# Runs on the board, and starts the app as `main.py` does.
_START_APP = "from fixbeat.device.supervisor import new_app; app = new_app({changes!r}); app.start(); app.stop()"


def measure(
    config: Config | None = None,
    port: str | None = None,
    seconds: float = SECONDS,
    image: str | None = None,
    baseline: bool = True,
) -> dict[str, Any]:
    """Every figure, for `config` on top of the full load. Only the emulated Pico has the bytecode `baseline`."""
    config = FULL_LOAD | (config or {})
    with progress(3, "measuring", " runs") as advance:
        if port:
            with installed.borrowed(port) as repl:
                figures = {"engine": port, "emulated": False} | _app_on_port(repl, config, seconds)
                advance(1)
                repl.reset()
                return figures | _path(repl, config, seconds)
        figures = {"engine": "pico", "emulated": True} | emulated_app(config, seconds, image)
        figures["default_ram_bytes"] = app_ram_bytes({}, image)
        advance(1)
        figures |= emulated_path(config, seconds, image)
        advance(1)
        if baseline:
            figures["bytecode_us_per_sample"] = us_per_sample(config, _BASELINE_S, image, viper=False)
        return figures


def emulated_path(config: Config, seconds: float = SECONDS, image: str | None = None) -> dict[str, Any]:
    """The signal path alone, for any config: its time, each stage's time and each part's heap."""
    with EmulatedPico(mpy.build(ARCHITECTURE), image) as pico:
        return _path(pico.take_over(), config, seconds)


def us_per_sample(config: Config, seconds: float, image: str | None, noisy: bool = False, viper: bool = True) -> float:
    """The time of the signal path alone."""
    with EmulatedPico(mpy.build(ARCHITECTURE, viper), image) as pico:
        repl = pico.take_over()
        _load_probe(repl, config, noisy=noisy)
        return float(round(_time_path(repl, config, WARM_UP_S, seconds, by_stage=False)["us_per_sample"][0], 1))


def emulated_app(
    config: Config, seconds: float = SECONDS, image: str | None = None, noisy: bool = False
) -> dict[str, Any]:
    """The whole app, with a display and a host that reads its stream. Sleep and jitter are seen from outside."""
    board = load_board("pico")
    files = _flashed_files()
    with EmulatedPico(files, image) as pico:
        figures = _weigh_app(pico.take_over(), config)
    with EmulatedPico(files, image) as pico:  # a new one, so that the run ends before the signal does
        wire_monitor(pico, board, *workload.signal(config, noisy))
        repl = pico.take_over()
        figures |= _start_app(repl, config, seconds, play=False)
        with pico.watching() as activity:
            stream = repl.skip_to(b"<end>")
        return figures | _finish_app(repl, stream) | _seen_from_outside(activity, adc_channel(board, "ecg"))


def app_ram_bytes(changes: dict[str, Any], image: str | None = None) -> int:
    """The whole heap of an emulated Pico that runs the monitor, with these changes to the default settings."""
    return ram_bytes(_START_APP.format(changes=changes), image)


def ram_bytes(script: str, image: str | None = None, card: Chip | None = None) -> int:
    """The whole heap of a flashed, emulated Pico once `script` has run."""
    with EmulatedPico(_flashed_files(), image) as pico:
        if card:
            pico.wire_spi(card, int(load_board("pico").pins["card_cs"]))
        return _weigh(pico.take_over(), script)


def _flashed_files() -> dict[str, bytes]:
    stored = {BOARD_FILE: load_board("pico").firmware_json(), SETTINGS_FILE: json.dumps(DEFAULTS)}
    return mpy.build(ARCHITECTURE) | {name: text.encode() for name, text in stored.items()}


def _app_on_port(repl: RawRepl, config: Config, seconds: float) -> dict[str, Any]:
    figures = _weigh_app(repl, config) | _start_app(repl, config, seconds, play=True)
    return figures | _finish_app(repl, repl.skip_to(b"<end>"))


def _weigh(repl: RawRepl, script: str) -> int:
    repl.run(script)
    return int(repl.value("[__import__('gc').collect(), __import__('gc').mem_alloc()][1]"))


def _weigh_app(repl: RawRepl, config: Config) -> dict[str, Any]:
    """The whole heap, once the app has started. It needs a fresh interpreter, and leaves one."""
    repl.run(installer(config))
    heap_bytes = _weigh(
        repl, _START_APP.format(changes={"config": config, "serial": "frames", "demo": False, "card": False})
    )
    repl.reset()
    return {"ram_bytes": heap_bytes}


def _start_app(repl: RawRepl, config: Config, seconds: float, play: bool) -> dict[str, Any]:
    found = installed.identify(repl)
    _load_probe(repl, config, with_signal=play)
    repl.start(f"figures = run_app({config!r}, {round(WARM_UP_S * FS_HZ)}, {round(seconds * FS_HZ)}, {play})")
    repl.skip_to(b"<begin>")
    return {"board": found.machine, "micropython": installed.dotted(found.version)}


def _finish_app(repl: RawRepl, stream: str) -> dict[str, Any]:
    repl.finish()
    counted = repl.value("figures")
    return {
        "seconds": counted["samples"] / FS_HZ,
        "hard_timer": counted["hard_timer"],
        "cpu_percent": round(100 * (1 - counted["asleep_us"] / counted["elapsed_us"]), 1),
        "keeps_up": counted["lost"] == 0 and counted["asleep_us"] > 0,
        "dropped_samples": counted["lost"],
        "late_samples": counted["late"],
        "allocated_bytes": counted["allocated_bytes"],
        "jitter_us": counted["worst_interval_error_us"],
        "serial_bytes": len(stream),
        "dropped_frames": counted["dropped_frames"],
        "heart_rate_bpm": counted["rate"] or None,
        "compressions_per_min": counted["compression_rate"] or None,
    }


def _seen_from_outside(activity: Activity, channel: int) -> dict[str, Any]:
    intervals_us = np.diff(activity.adc_reads_us[channel])[1:]  # the first is disturbed by counting the heap
    return {
        "cpu_percent": round(100 * (1 - activity.asleep_s / activity.seconds), 1),
        "jitter_us": int(np.ceil(np.abs(intervals_us - _PERIOD_US).max())),
        "display_bytes": sum(len(data) for _, data in activity.i2c_writes),
    }


def _path(repl: RawRepl, config: Config, seconds: float) -> dict[str, Any]:
    _load_probe(repl, config)
    part_bytes = repl.value(f"weigh({config!r})")
    whole, stages = (_time_path(repl, config, WARM_UP_S, seconds, by_stage) for by_stage in (False, True))
    stage_us: dict[str, float] = {}
    for name, us in zip(stages["names"], stages["us_per_sample"], strict=True):
        stage_us[name] = round(stage_us.get(name, 0) + us, 1)
    return {
        "dsp_us_per_sample": round(whole["us_per_sample"][0], 1),
        "dsp_worst_block_us": whole["worst_us"][0],
        "dsp_allocated_bytes": whole["allocated_bytes"],
        "stage_us_per_sample": stage_us,
        "stage_worst_block_us": dict(zip(stages["names"], stages["worst_us"], strict=True)),
        "part_ram_bytes": dict(sorted(part_bytes.items())),
    }


def _time_path(repl: RawRepl, config: Config, warm_up_s: float, seconds: float, by_stage: bool) -> dict[str, Any]:
    warm_blocks, blocks = (round(span_s * FS_HZ / BLOCK_SAMPLES) for span_s in (warm_up_s, seconds))
    timed: dict[str, Any] = repl.value(f"time_path({config!r}, {warm_blocks}, {blocks}, {by_stage})")
    return timed | {"us_per_sample": [total_us / (blocks * BLOCK_SAMPLES) for total_us in timed["total_us"]]}


def _load_probe(repl: RawRepl, config: Config, with_signal: bool = True, noisy: bool = False) -> None:
    """Send `on_board.py`, the user's detector if there is one, and the test signal."""
    repl.run(COLLECT_OFTEN)
    repl.run(Path(__file__).with_name("on_board.py").read_text(encoding="utf-8"))
    repl.run(installer(config))
    if with_signal:
        pairs = np.column_stack(workload.signal(config, noisy)).astype("<i2").tobytes()
        for first in range(0, len(pairs), _BYTES_PER_LINE):
            repl.run(f"signal.extend({base64.b64encode(pairs[first : first + _BYTES_PER_LINE])!r})")
