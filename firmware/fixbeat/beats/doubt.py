"""The bits of the stream `doubt`: why the intervals between peaks mean nothing just now."""

from micropython import const

DOUBT_GAP = const(1)  # there is no signal
DOUBT_NOISE = const(2)
DOUBT_VF = const(4)
