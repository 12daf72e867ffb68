"""The bits of the stream `quality`: what the waveform alone says about the signal."""

from micropython import const

GAP = const(1)  # there is no signal
UNSURE = const(2)  # there is one, but its peaks may not be the heart's
FIBRILLATION = const(4)
DOUBT = const(GAP | UNSURE | FIBRILLATION)  # under any of these, the time between two peaks means nothing
LEAD_OFF = const(8)
NOISE = const(16)
ASYSTOLE = const(32)
TOO_FAST = const(64)  # for the detector to follow
