"""The alarms, most urgent first. Bit k of the stream `alarms` stands for KINDS[k]."""

KINDS = ("vf", "asystole", "vt", "lead_off", "noise", "bradycardia", "tachycardia", "af", "irregular", "weak_beat")
