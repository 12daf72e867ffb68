"""From the waveform alone: is there contact, noise, fibrillation, a heartbeat at all?"""

from fixbeat.buffers import ptr32
from fixbeat.chain import Chain
from fixbeat.formats import FS_HZ
from fixbeat.quality.contact import Contact


def attach(chain: Chain, limits: dict, rate_only: bool, artifact: ptr32, too_fast: ptr32) -> ptr32:
    """Add the stream `quality`, with the bits of `signs`. Returns the detector's peaks without the compressions."""
    streams, delay_samples = chain.streams, chain.delay_samples
    asystole_samples = limits["asystole_ms"] * FS_HZ // 1000
    chain.add(Contact(chain.raw, limits.get("rails_uv"), delay_samples))
    contact, peaks = streams["contact"], streams["peaks"]
    if rate_only:
        from fixbeat.quality.silence import Silence

        chain.add(Silence(contact, peaks, too_fast, asystole_samples, delay_samples))
        return peaks
    from fixbeat.quality.watch import Watch
    from fixbeat.quality.waveform import Waveform

    # A user's FIR may stop the very band in which fibrillation lies. Only the CPR filter is worth that risk.
    before_fir = "fir" in streams and "lowpass" in streams and artifact is chain.zeros
    ecg = chain.aligned("lowpass") if before_fir else chain.ecg
    chain.add(Waveform(chain.raw, ecg, artifact, contact, delay_samples))
    chain.add(Watch(chain.events["second"], ecg, artifact, contact, peaks, too_fast, asystole_samples, delay_samples))
    return streams["heart_peaks"]
