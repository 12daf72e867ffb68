"""Builds the app that the board's files describe, or as much of it as memory allows."""

from gc import collect, mem_free  # type: ignore[attr-defined]  # MicroPython only

from micropython import const

from fixbeat.device.heap import tidily, unload

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.device.app import App
    from fixbeat.device.radio import Radio

# The parts that are given up when memory is short, first to last. A row has the words that say so (14 letters fit the
# display), the part's setting, the value that switches it off, and the modules that only this part needs.
_OPTIONAL = (
    ("rate only", "config.rate_only", True, "quality beats alarms"),
    ("no recording", "card", False, "device.recorder device.edf device.sdcard"),
    ("no Bluetooth", "bluetooth", False, "device.radio"),
    ("no FIR filter", "config.fir", {}, "filters.fir"),
    ("no CPR filter", "config.cpr.source", None, "cpr device.gauge"),
)
_SPARE_BYTES = const(4096)  # for starting the timer, an error's traceback, and a Pico W's Bluetooth connection


class TooLittleMemoryError(BaseException):
    """It is no Exception, since restarting would not help."""


class Builder:
    """Reads the files once, and makes `changes` to the settings. The radio and what was given up outlast each app."""

    def __init__(self, changes: dict) -> None:
        self._remarks: list[str] = []  # how the monitor differs from the usual, in a few words each
        self._read_files()
        unload("device.settings")
        self.settings.update(changes)
        if self.settings["demo"]:
            self._remark("demo")
        if self.settings["config"].get("rate_only"):
            self._remark("rate only")
        self._radio: Radio | None = None
        if self.settings["bluetooth"]:  # first, because an ESP32's heap grows into the memory that the radio needs
            self._start_radio()

    def _read_files(self) -> None:
        from fixbeat.device.settings import load, load_board

        self._board = load_board()
        self.settings, notices = load()
        for notice in notices:
            print("#", notice)
            self._remark("bad settings")

    def _start_radio(self) -> None:
        try:
            from fixbeat.device.radio import Radio

            self._radio = Radio(self._board["port"], b"fixbeat demo" if self.settings["demo"] else b"fixbeat")
        except (ImportError, MemoryError, OSError) as error:
            print("# going on without Bluetooth:", "no radio" if isinstance(error, ImportError) else repr(error))
            self.settings["bluetooth"] = False
            self._remark("no Bluetooth")
            unload("device.radio")

    def stop_radio(self) -> None:
        if self._radio:
            self._radio.stop()
            self._radio = None

    def build(self) -> "App":
        """The whole app, ready to start, or a MemoryError."""
        app = tidily(self._new_app)
        collect()
        if mem_free() < _SPARE_BYTES:
            raise MemoryError
        print("# fixbeat running on", self._board["name"] + ": " * bool(self._remarks), end="")
        print(", ".join(self._remarks) + ". Type plot, start or stop, or Ctrl-C for the REPL.")
        return app

    def _new_app(self) -> "App":
        from fixbeat.device.app import App

        return App(self.settings, self._board, self._radio, [words.upper().encode() for words in self._remarks])

    def build_what_fits(self) -> "App":
        while True:
            try:
                return self.build()
            except MemoryError as error:
                if not (self._give_up_part() or self._give_up_own_detector(error)):
                    raise TooLittleMemoryError("even the heart rate alone does not fit") from None
            except Exception as error:
                if not self._give_up_own_detector(error):
                    raise

    def _give_up_part(self) -> bool:
        """Switch off and unload the first optional part that is in use. False if there is none."""
        for words, setting, off, modules in _OPTIONAL:
            section, path = self.settings, setting.split(".")
            for name in path[:-1]:
                section = section.get(name, {})
            if bool(section.get(path[-1])) != bool(off):
                section[path[-1]] = off
                if not self.settings["bluetooth"]:
                    self.stop_radio()
                unload("monitor " + modules)
                print("# the settings ask for more memory than there is; going on with", words)
                self._remark("low memory")
                self._remark(words)
                return True
        return False

    def _give_up_own_detector(self, error: Exception) -> bool:
        config = self.settings["config"]
        if config.get("detector", {}).get("name") != "own":
            return False
        print("# your own detector cannot be used,", repr(error) + "; using the default")
        del config["detector"]
        self._remark("bad detector")
        return True

    def _remark(self, words: str) -> None:
        if words not in self._remarks:
            self._remarks.append(words)
