"""Everything that is worked out beat by beat, from the detector's peaks to the conditions behind six alarms."""

from fixbeat.buffers import ptr32
from fixbeat.chain import Chain
from fixbeat.rhythm.atrial import Atrial
from fixbeat.rhythm.beats import Beats
from fixbeat.rhythm.findings import Findings
from fixbeat.rhythm.rate import Rate


def attach(chain: Chain, peaks: ptr32, doubt: ptr32, options: dict) -> None:
    """Add the streams `beats`, `labels`, `rr`, `rate` and `findings`. `options` has every limit filled in."""
    beats = Beats(chain.ecg, peaks, doubt)
    rate = Rate(beats.beats, beats.rr, doubt)
    atrial = Atrial(beats)
    for stage in (beats, rate, atrial, Findings(beats, rate.rate, atrial.af, options)):
        chain.add(stage)
