"""Builds the app that the board's files describe, or as much of it as memory allows. It is unloaded afterwards."""

from gc import collect, mem_free  # type: ignore[attr-defined]  # MicroPython only

from micropython import const

from fixbeat.device.heap import tidily, unload

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.device.app import App
    from fixbeat.device.supervisor import Setup

# The parts that are given up when memory is short, first to last. A row has the words that say so (14 letters fit the
# display), the part's setting, the value that switches it off, and the modules that only this part needs.
_OPTIONAL: tuple = (
    ("no intervals", "config.intervals", False, "waves device.readout"),
    ("rate only", "config.rate_only", True, "quality beats alarms"),
    ("no recording", "card", False, "device.recorder device.edf device.sdcard"),
    ("no Bluetooth", "bluetooth", False, "device.radio"),
    ("no FIR filter", "config.fir", {}, "filters.fir"),
    ("no CPR filter", "config.cpr.source", None, "cpr device.gauge"),
)
_SPARE_BYTES = const(2048)  # beside this module's room: for a traceback, a new file, or a Pico W's connection


class TooLittleMemoryError(BaseException):
    """It is no Exception, since restarting would not help."""


def prepare(setup: "Setup", changes: dict) -> None:
    """Read the files, make `changes` to the settings, and start the radio."""
    from fixbeat.device.settings import load, load_board

    setup.board = load_board()
    setup.settings, notices = load()
    unload("device.settings")
    setup.settings.update(changes)
    for notice in notices:
        print("#", notice)
        _remark(setup, "bad settings")
    if setup.settings["demo"]:
        _remark(setup, "demo")
    if setup.settings["config"].get("rate_only"):
        _remark(setup, "rate only")
    if setup.settings["bluetooth"]:  # first, because an ESP32's heap grows into the memory that the radio needs
        _start_radio(setup)


def _start_radio(setup: "Setup") -> None:
    try:
        from fixbeat.device.radio import Radio

        setup.radio = Radio(setup.board["port"], b"fixbeat demo" if setup.settings["demo"] else b"fixbeat")
    except (ImportError, MemoryError, OSError) as error:
        print("# going on without Bluetooth:", "no radio" if isinstance(error, ImportError) else repr(error))
        setup.settings["bluetooth"] = False
        _remark(setup, "no Bluetooth")
        unload("device.radio")


def build(setup: "Setup", may_give_up: bool) -> "App":
    """The app, ready to start. What it gives up stays switched off in `setup`."""
    while True:
        try:
            app = tidily(lambda: _assemble(setup))
        except Exception as error:
            if not (may_give_up and _give_up(setup, error)):
                raise
        else:
            remarks = ": " + ", ".join(setup.remarks) if setup.remarks else ""
            print("# fixbeat running on", setup.board["name"] + remarks, end="")
            print(". Type plot, start or stop, or Ctrl-C for the REPL.")
            return app


def _assemble(setup: "Setup") -> "App":
    """Only the parts that the settings use are imported."""
    from fixbeat.alarms.kinds import KINDS
    from fixbeat.device.app import App
    from fixbeat.device.link import Link
    from fixbeat.device.pins import optional
    from fixbeat.device.sampler import BLOCK_SAMPLES, Sampler
    from fixbeat.device.sound import Sound
    from fixbeat.device.vitals import Vitals
    from fixbeat.formats import FS_HZ
    from fixbeat.monitor import Monitor

    settings, board, pins = setup.settings, setup.board, setup.board["pins"]
    source = settings["config"].get("cpr", {}).get("source")
    sampler = Sampler(board, source)
    config = sampler.with_rails(settings["config"])
    monitor = Monitor(config, BLOCK_SAMPLES)
    vitals = Vitals(monitor)
    about = {"demo": settings["demo"], "config": config}
    hello = dict(about, fs=FS_HZ, board=board["name"], ecg_lag=monitor.lags["ecg"], alarms=KINDS)
    link = Link(settings["serial"], board["port"], monitor.streams, vitals, hello)
    if settings["card"]:  # on a board with few pins, it takes those of the LED and the buzzer
        taken = [pins[role] for role in pins if role.startswith("card_")]
        pins = {role: pins[role] for role in pins if pins[role] not in taken}
    app = App(sampler, monitor, vitals, Sound(pins, settings["beep"]), link, setup.radio)
    # A student's detector may allocate, and so does a Pico W's Bluetooth.
    app.needs_heap = _has_own_detector(config) or bool(setup.radio and setup.radio.needs_heap)
    if settings["card"]:
        from fixbeat.device.recorder import Recorder

        inputs = [monitor.raw] if source in (None, "ecg") else [monitor.raw, monitor.aux]
        app.recorder = optional(board["pins"], "card_cs", lambda _: Recorder(app, board, inputs, sampler.wide, about))
        if not app.recorder:
            _remark(setup, "no card pins")
    driver = board["display"]["driver"] if settings["display"] == "board" else settings["display"]
    if driver != "none":
        from fixbeat.device.oled import Oled
        from fixbeat.device.screen import Screen

        app.oled = optional(board["pins"], "sda", lambda _: Oled(board, driver))
        if app.oled:
            app.screen = Screen(app.oled.canvas, monitor, vitals, [words.upper().encode() for words in setup.remarks])
    if settings["demo"]:
        from fixbeat.device.demo import Demo

        app.demo = Demo()
    collect()
    if mem_free() < _SPARE_BYTES:
        raise MemoryError
    return app


def _give_up(setup: "Setup", error: Exception) -> bool:
    """Do without a part that may be the cause of `error`. False if there is none."""
    if isinstance(error, MemoryError) and _unload_first_optional_part(setup):
        return True
    if _has_own_detector(setup.settings["config"]):
        print("# your own detector cannot be used,", repr(error) + "; using the default")
        del setup.settings["config"]["detector"]
        _remark(setup, "bad detector")
        return True
    if isinstance(error, MemoryError):
        raise TooLittleMemoryError("even the heart rate alone does not fit")
    return False


def _unload_first_optional_part(setup: "Setup") -> bool:
    for words, setting, off, modules in _OPTIONAL:
        section, path = setup.settings, setting.split(".")
        for name in path[:-1]:
            section = section.get(name, {})
        if bool(section.get(path[-1])) != bool(off):
            section[path[-1]] = off
            if not setup.settings["bluetooth"]:
                setup.stop_radio()
            unload("monitor " + modules)
            print("# the settings ask for more memory than there is; going on with", words)
            _remark(setup, "low memory")
            _remark(setup, words)
            return True
    return False


def _has_own_detector(config: dict) -> bool:
    return config.get("detector", {}).get("name") == "own"


def _remark(setup: "Setup", words: str) -> None:
    if words not in setup.remarks:
        setup.remarks.append(words)
