"""From the waveform and the beats to alarms. Each module answers one question."""

from fixbeat.alarms.limits import DEFAULTS
from fixbeat.buffers import ints
from fixbeat.chain import Chain


def attach_waveform(chain: Chain, options: dict) -> None:
    """Is there a signal, can it be trusted, and does it hold heartbeats at all? `options` is as for `attach_rhythm`."""
    from fixbeat.alarms.arrest import Watch
    from fixbeat.alarms.contact import Contact
    from fixbeat.alarms.waveform import Waveform

    raw = chain.raw
    centred = chain.streams["baseline" if "baseline" in chain.streams else "held"]
    artifact = chain.streams["artifact"] if "artifact" in chain.streams else ints(len(raw))
    # A user's FIR may stop the very band in which fibrillation lies. Only the CPR filter is worth that risk.
    before_fir = "fir" in chain.streams and "lowpass" in chain.streams and "artifact" not in chain.streams
    ecg = chain.aligned("lowpass") if before_fir else chain.ecg

    contact = Contact(raw, centred, options.get("rails_uv"), chain.delay_samples)
    waveform = Waveform(raw, ecg, artifact, contact.output, chain.delay_samples)
    sources = (ecg, waveform.output, contact.output, artifact, chain.streams["peaks"])
    watch = Watch(sources, options.get("asystole_ms", DEFAULTS["asystole_ms"]), chain.delay_samples)
    for stage in (contact, waveform, watch):
        chain.add(stage)


def attach_rhythm(chain: Chain, options: dict) -> None:
    """What do the beats say, and which alarms are shown? `options` has any of the keys in `limits`, and `rails_uv`."""
    from fixbeat.alarms.priority import Alarms
    from fixbeat.alarms.rhythm import Rhythm

    chain.add(Rhythm(chain.streams, {name: options.get(name, DEFAULTS[name]) for name in DEFAULTS}))
    chain.add(Alarms(chain.streams["conditions"], chain.streams["findings"]))
