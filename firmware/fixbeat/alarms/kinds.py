"""The one table of the alarms, for the firmware and the PC.

Row k is bit k of the stream `alarms`, and the display shows the first row that stands. The serial link and the
recordings carry those bits, so a new alarm goes at the end.
"""

ALARMS = (  # name, priority, words on the display, plain name
    ("vf", "high", b"V FIBRILLATION", "Ventricular fibrillation"),
    ("asystole", "high", b"ASYSTOLE", "Asystole"),
    ("vt", "high", b"V TACHYCARDIA", "Ventricular tachycardia"),
    ("lead_off", "medium", b"LEAD OFF", "Lead off"),
    ("noise", "low", b"NOISY SIGNAL", "Noise"),
    ("bradycardia", "medium", b"BRADYCARDIA", "Bradycardia"),
    ("tachycardia", "medium", b"TACHYCARDIA", "Tachycardia"),
    ("af", "low", b"A FIBRILLATION", "Atrial fibrillation"),
    ("irregular", "low", b"IRREGULAR", "Irregular rhythm"),
    ("weak_beat", "low", b"WEAK BEATS", "Weak beats"),
)
KINDS = tuple(row[0] for row in ALARMS)


def bit(name: str) -> int:
    return 1 << KINDS.index(name)


LEAD_OFF = bit("lead_off")
HIGH_PRIORITY = sum(bit(row[0]) for row in ALARMS if row[1] == "high")
MEDIUM_PRIORITY = sum(bit(row[0]) for row in ALARMS if row[1] == "medium")
