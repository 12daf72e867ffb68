"""The clean-up filters. Together they pass 0.67 to 40 Hz within 3 dB, and delay the signal by one sample."""

from fixbeat.chain import Chain
from fixbeat.filters import tables
from fixbeat.filters.cleanup import Cleanup


def attach(chain: Chain, config: dict) -> None:
    """Add the filters that `config` asks for: `cleanup`, `mains_hz` (0 for both notches) and `fir`."""
    if config.get("cleanup", True):
        mains_hz = config.get("mains_hz", 0)
        sections = []
        if mains_hz != 60:
            sections.append(("notch50", tables.NOTCH_50_Q13))
        if mains_hz != 50:
            sections.append(("notch60", tables.NOTCH_60_Q13))
        sections.append(("lowpass", tables.LOW_PASS_Q13))
        chain.add_filter(Cleanup(chain.raw, sections))
        # Of the stage's streams, only the last is delayed.
        chain.delay_samples = chain.lags["ecg"] = chain.lags["lowpass"] = tables.LOW_PASS_DELAY_SAMPLES
    else:
        from fixbeat.filters.hold import Hold  # a board spends no RAM on what it does not use

        chain.add_filter(Hold(chain.raw))
    fir = config.get("fir")
    if fir:
        from fixbeat.filters.fir import Fir

        chain.add_filter(Fir("fir", chain.ecg, fir["taps"], fir["shift"]))
