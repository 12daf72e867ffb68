"""Change a board's settings by the flags that the user gave, and by no others."""

import argparse
import json
from dataclasses import dataclass
from typing import Any

from fixbeat.device.settings import DEFAULTS, check, parse
from fixbeat_sim.errors import InputError
from fixbeat_sim.options import Options
from fixbeat_sim.options.detector import check_in_firmware
from fixbeat_tools import flags

CPR_SOURCES = ("switch", "channel", "ecg", "none")
_DEVICE_KEYS = tuple(key for key in DEFAULTS if key not in ("version", "config"))  # each has a flag of its name
_SECTIONS = ("cpr", "detector", "alarms")  # of the config; flags change them key by key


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
        config |= {} if args.intervals is None else {"intervals": args.intervals}
        check_in_firmware(config)
        return cls(
            device={key: getattr(args, key) for key in _DEVICE_KEYS if getattr(args, key) is not None},
            config=config,
            given=frozenset(keywords),
            cpr_source=args.cpr_source,
            from_defaults=args.reset_settings,
        )

    def apply(self, stored: bytes | None) -> tuple[bytes, list[str]]:
        """The new settings file, and notices of what it mends in the old. Unchanged, that keeps its very bytes."""
        old, faults = parse(stored) if stored is not None else (DEFAULTS, [])
        remaining = parse(json.dumps(old))[1]  # unknown keys, which the board will speak of
        damage = [fault for fault in faults if fault not in remaining]
        new = DEFAULTS if self.from_defaults else old
        new = new | self.device | {"config": self._config(new["config"])}
        if wrong := check(new)[0]:  # each flag is right, but it has to suit what is stored
            raise InputError(f"with the board's other settings, {wrong[0]}; change both, or add --reset-settings")
        if self.config.get("intervals") and new["config"].get("rate_only"):
            raise InputError("--intervals needs the whole monitor; add --no-rate-only")
        if stored is not None and new == old and not damage:
            return stored, []
        return json.dumps(new).encode(), damage

    def _config(self, stored: dict[str, Any]) -> dict[str, Any]:
        config = stored | {key: value for key, value in self.config.items() if key not in _SECTIONS}
        cpr, detector, alarms = (dict(stored.get(name, {})) for name in _SECTIONS)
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
        for name, section in zip(_SECTIONS, (cpr, detector, alarms), strict=True):
            if section or self.config[name] or name in config:
                config[name] = section | self.config[name]
        return config


def names_own_detector(settings: bytes) -> bool:
    return bool(parse(settings)[0]["config"].get("detector", {}).get("name") == "own")
