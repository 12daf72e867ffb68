"""Which alarms are shown, and for how long."""

from array import array

import numpy as np
import pytest

from fixbeat_sim.engines.loader import load

kinds, signs = load("cpython", "fixbeat.alarms.kinds"), load("cpython", "fixbeat.quality.signs")


def shown(quality, from_beat=""):
    """The names of the alarms at each sample, if a beat at the first one has found those in `from_beat`."""
    beats = load("checked", "fixbeat.chain").Events(load("checked", "fixbeat.beats.beat").Beat, 1, 1)
    beats.count = beats.records[0].in_rate = 1
    beats.records[0].alarms = sum(map(kinds.bit, from_beat.split()))
    limits = load("cpython", "fixbeat.alarms.limits").DEFAULTS
    rate = array("i", [70] * len(quality))
    stage = load("checked", "fixbeat.alarms.priority").Alarms(beats, array("i", quality), rate, limits)
    stage.process(len(quality))
    return [" ".join(name for name in kinds.KINDS if bits & kinds.bit(name)) for bits in stage.output]


@pytest.mark.parametrize(
    ("quality", "from_beat", "expected"),
    [
        (127, "vt af", "lead_off"),
        (127 - signs.LEAD_OFF, "vt af", "vf"),
        (signs.NOISE | signs.ASYSTOLE, "vt", "noise"),
        (signs.ASYSTOLE, "bradycardia", "asystole"),
        (signs.TOO_FAST, "af irregular", "tachycardia af"),
        (0, "irregular weak_beat", "irregular weak_beat"),
    ],
)
def test_priorities(quality, from_beat, expected):
    assert shown([quality], from_beat) == [expected]


def test_a_passing_condition_shows_for_a_second_and_delays_no_urgent_one():
    assert np.flatnonzero(shown([0, signs.NOISE] + [0] * 400)).tolist() == list(range(1, 251))
    assert shown([signs.NOISE, 0, signs.FIBRILLATION]) == ["noise", "noise", "vf"]


def test_the_released_bits_stay():
    released = "vf asystole vt lead_off noise bradycardia tachycardia af irregular weak_beat"
    assert " ".join(kinds.KINDS).startswith(released)
