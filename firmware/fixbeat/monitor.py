"""The signal path, from microvolts to beats and alarms. There is no hardware here, so it runs anywhere."""

from fixbeat import alarms, beats, cpr, detectors, filters
from fixbeat.chain import Chain


class Monitor(Chain):
    """Fill `raw` (and `aux`, for compressions), call `process(count)`, then read `streams`.

    `config` is plain JSON in which any key may be absent. Results never depend on how the input is cut into blocks.
    """

    def __init__(self, config: dict, block_samples: int) -> None:
        super().__init__(block_samples)
        filters.attach(self, config)  # baseline, mains, low-pass, the user's FIR
        cpr.attach(self, config.get("cpr", {}))  # chest compressions, and their artifact cancelled
        detectors.attach(self, config.get("detector", {}))  # R peaks
        alarms.attach_waveform(self, config.get("alarms", {}))  # lead off, noise, fibrillation, asystole
        beats.attach(self)  # each beat's kind, and the heart rate
        alarms.attach_rhythm(self, config.get("alarms", {}))  # too slow, too fast, uneven; and which alarms to show
