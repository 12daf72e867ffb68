"""From the waveform and the beats to alarms. Each module answers one question."""

from fixbeat.alarms.contact import Contact
from fixbeat.alarms.limits import DEFAULTS
from fixbeat.alarms.priority import Alarms
from fixbeat.alarms.rhythm import Rhythm
from fixbeat.alarms.watch import Watch
from fixbeat.alarms.waveform import Waveform
from fixbeat.chain import Chain


def attach_waveform(chain: Chain, options: dict) -> None:
    """Is there a signal, can it be trusted, and does it hold heartbeats at all? `options` is as for `attach_rhythm`."""
    streams = chain.streams
    # A user's FIR may stop the very band in which fibrillation lies. Only the CPR filter is worth that risk.
    before_fir = "fir" in streams and "lowpass" in streams and "artifact" not in streams
    ecg = chain.aligned("lowpass") if before_fir else chain.ecg
    chain.add(Contact(chain.raw, options.get("rails_uv"), chain.delay_samples))
    chain.add(Waveform(ecg, streams, chain.delay_samples))
    chain.add(Watch(ecg, streams, options.get("asystole_ms", DEFAULTS["asystole_ms"]), chain.delay_samples))


def attach_rhythm(chain: Chain, options: dict) -> None:
    """What do the beats say, and which alarms are shown? `options` has any of the keys in `limits`, and `rails_uv`."""
    chain.add(Rhythm(chain.streams, {name: options.get(name, DEFAULTS[name]) for name in DEFAULTS}))
    chain.add(Alarms(chain.streams["conditions"], chain.streams["findings"]))
