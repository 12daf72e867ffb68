"""The alarms, most urgent first. Bit k of the stream `alarms` stands for KINDS[k]."""

from micropython import const

KINDS = ("vf", "asystole", "vt", "lead_off", "noise", "bradycardia", "tachycardia", "af", "irregular", "weak_beat")

VF = const(1)
ASYSTOLE = const(2)
VT = const(4)
LEAD_OFF = const(8)
NOISE = const(16)
BRADYCARDIA = const(32)
TACHYCARDIA = const(64)
AF = const(128)
IRREGULAR = const(256)
WEAK_BEAT = const(512)

HIGH_PRIORITY = const(VF | ASYSTOLE | VT)
MEDIUM_PRIORITY = const(LEAD_OFF | BRADYCARDIA | TACHYCARDIA)  # the rest is low
