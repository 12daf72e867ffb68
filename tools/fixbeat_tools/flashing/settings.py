"""Change a board's settings by the flags that the user gave, and by no others."""

import argparse
import json
from dataclasses import dataclass
from typing import Any

from fixbeat.device import settings as firmware_settings
from fixbeat_sim.errors import InputError
from fixbeat_sim.options import Options
from fixbeat_sim.options.alarms import AlarmOptions
from fixbeat_sim.options.detector import check_in_firmware
from fixbeat_tools import flags

CPR_SOURCES = ("switch", "channel", "ecg", "none")
_DEVICE_KEYS = ("display", "demo", "serial", "beep", "bluetooth")
_RATE_LIMITS = ("bradycardia_bpm", "tachycardia_bpm")
_FILTER_KEYS = {"mains": "mains_hz", "cleanup": "cleanup", "fir": "fir"}  # by option


@dataclass(frozen=True)
class Changes:
    device: dict[str, Any]  # keys at the top of the settings
    config: dict[str, Any]  # what the options make
    given: frozenset[str]  # the options' names
    cpr_source: str | None
    from_defaults: bool

    @classmethod
    def of(cls, args: argparse.Namespace) -> "Changes":
        """Checks the flags and reads the files that they name, before a board is touched."""
        if args.compressions is not None:
            raise InputError("a live board cannot take compressions from a file; give --cpr-source")
        keywords = flags.keywords(args)
        config = Options.of(**keywords).config()
        check_in_firmware(config)
        return cls(
            device={key: getattr(args, key) for key in _DEVICE_KEYS if getattr(args, key) is not None},
            config=config,
            given=frozenset(keywords),
            cpr_source=args.cpr_source,
            from_defaults=args.reset_settings,
        )

    def apply(self, stored: bytes | None) -> tuple[bytes, list[str]]:
        """The new settings file, and notices of what was damaged in the old. Unchanged, it keeps its very bytes."""
        defaults = json.dumps(firmware_settings.DEFAULTS)
        old, damage = firmware_settings.parse(defaults if stored is None else stored)
        new = firmware_settings.parse(defaults)[0] if self.from_defaults else old
        new = new | self.device | {"config": self._config(new["config"])}
        if stored is not None and new == old and not damage:
            return stored, []
        return json.dumps(new).encode(), damage

    def _config(self, stored: dict[str, Any]) -> dict[str, Any]:
        config = stored | {key: self.config[key] for option, key in _FILTER_KEYS.items() if option in self.given}
        cpr, detector, alarms = (_section(stored, name) for name in ("cpr", "detector", "alarms"))
        # A newly chosen filter or detector does not inherit the parameters of the last one.
        if "cpr_filter" in self.given:
            cpr = {key: value for key, value in cpr.items() if key == "source"}
        if "detector" in self.given:
            detector = {}
        if self.cpr_source == "none":
            cpr.pop("source", None)
        elif self.cpr_source:
            cpr["source"] = self.cpr_source
        if "cpr_filter" in self.given and "source" not in cpr | self.config["cpr"]:
            raise InputError("the CPR filter needs to hear of compressions; add --cpr-source switch, channel or ecg")
        for name, section in (("cpr", cpr), ("detector", detector), ("alarms", alarms)):
            if section or self.config[name] or name in config:
                config[name] = section | self.config[name]
        if self.given & set(_RATE_LIMITS):  # a new limit must also fit the other, stored one
            AlarmOptions(**{name: config["alarms"].get(name) for name in _RATE_LIMITS})
        return config


def _section(config: dict[str, Any], name: str) -> dict[str, Any]:
    section = config.get(name)
    return dict(section) if isinstance(section, dict) else {}


def names_own_detector(settings: bytes) -> bool:
    return _section(json.loads(settings).get("config", {}), "detector").get("name") == "own"
