"""From the waveform and its R peaks to labelled beats, heart rate and alarms."""

from fixbeat.buffers import ints
from fixbeat.chain import Chain
from fixbeat.rhythm.alarms import Alarms
from fixbeat.rhythm.contact import Contact
from fixbeat.rhythm.heartbeats import Heartbeats
from fixbeat.rhythm.limits import DEFAULTS
from fixbeat.rhythm.watch import Watch
from fixbeat.rhythm.waveform import Waveform


def attach(chain: Chain, options: dict) -> None:
    """`options` has any of the keys in `limits`, and `rails_uv`."""
    limits = {name: options.get(name, DEFAULTS[name]) for name in DEFAULTS}
    raw = chain.raw
    centred = chain.streams["baseline" if "baseline" in chain.streams else "held"]
    artifact = chain.streams["artifact"] if "artifact" in chain.streams else ints(len(raw))
    # A user's FIR may stop the very band in which fibrillation lies. Only the CPR filter is worth that risk.
    before_fir = "fir" in chain.streams and "lowpass" in chain.streams and "artifact" not in chain.streams
    ecg = chain.aligned("lowpass") if before_fir else chain.ecg

    # First the waveform: is there a signal, can it be trusted, and does it hold heartbeats at all?
    contact = Contact(raw, centred, options.get("rails_uv"), chain.delay_samples)
    waveform = Waveform(raw, ecg, artifact, contact.output, chain.delay_samples)
    sources = (ecg, waveform.output, contact.output, artifact, chain.streams["peaks"])
    watch = Watch(sources, limits["asystole_ms"], chain.delay_samples)
    for stage in (contact, waveform, watch):
        chain.add(stage)

    streams = chain.streams
    chain.add(Heartbeats(chain.ecg, streams["heart_peaks"], streams["doubt"], limits))
    chain.add(Alarms(streams["conditions"], streams["findings"]))
