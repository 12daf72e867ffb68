"""The sample rate and number formats that every stage shares. Signals are whole microvolts at the electrodes."""

from micropython import const

FS_HZ = const(250)
INPUT_LIMIT_UV = const(1_000_000)  # room for an electrode's offset; larger input saturates
ECG_LIMIT_UV = const(32767)  # what every filter's output stays within, so that later stages can count on 16 bits
MISSING = const(-(1 << 24))  # stands in the input for a sample that is invalid, lost or taken with a lead off
