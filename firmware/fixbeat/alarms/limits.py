"""The alarms' limits: the keys of the config's section `alarms`. One more, `rails_uv`, describes the input."""

# name: default, lowest, highest
LIMITS = {
    "asystole_ms": (4000, 2000, 20000),
    "bradycardia_bpm": (50, 20, 300),
    "tachycardia_bpm": (120, 20, 300),
    "vt_bpm": (100, 20, 300),
    "vt_beats": (4, 3, 30),
    "weak_beat_uv": (200, 0, 5000),
    "irregular_low_percent": (92, 50, 99),
    "irregular_high_percent": (116, 101, 200),
    "irregular_beats": (5, 1, 30),
}

DEFAULTS = {name: LIMITS[name][0] for name in LIMITS}
