"""All that is known of one beat. Each stage fills in its own fields, and hands the record on."""

from micropython import const

from fixbeat.buffers import ints
from fixbeat.records import Record

NORMAL = const(0)  # the kinds
VENTRICULAR = const(1)
SUPRAVENTRICULAR = const(2)

_KIND_INPUTS = const(36)


class Beat(Record):
    def __init__(self) -> None:
        # From `heartbeats`.
        self.at = 0  # the place in the block where it is reported
        self.age_samples = 0  # of its R peak, there
        self.interval_samples = 0  # since the R peak before
        self.rr_samples = 0  # the same, but 0 if there has been doubt since then
        self.trusted = False  # there has been no doubt since its own R peak
        self.unsure = False  # it may be noise
        self.new_electrodes = False  # it is the first after a long gap
        self.in_rate = 0  # how many usable intervals in a row end here, up to 10
        self.rate_bpm = 0
        self.quick_bpm = 0  # over the last few intervals only; 0 until there are enough

        # From `sorter`, unless the monitor is `rate_only`.
        self.height_uv = 0
        self.inputs = ints(_KIND_INPUTS)  # of the network that tells the kinds
        self.own_odds_q8 = 0  # its answer: the natural log of the odds that this beat is ventricular
        self.odds_q8 = 0  # the same, after the beats that look like it, or its run, have had their say
        self.kind = NORMAL
        self.strange = False  # much less like the common shapes than normal beats are, as noise is
        self.p_likeness_q8 = 0  # the correlation of its P wave with the normal one
        self.p_size = 0  # how far that one is from a flat line
        self.fibrillating = False  # the atria are

        self.alarms = 0  # the bits of those that stand after it. They are for `alarms/` to fill in
