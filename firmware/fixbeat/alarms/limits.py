"""The alarms' usual limits. The config's section `alarms` changes them, within the table in `device/settings.py`."""

DEFAULTS = {
    "asystole_ms": 4000,
    "bradycardia_bpm": 50,
    "tachycardia_bpm": 120,
    "vt_bpm": 100,
    "vt_beats": 4,
    "weak_beat_uv": 200,
    "irregular_low_percent": 92,
    "irregular_high_percent": 116,
    "irregular_beats": 5,
}
