"""The signal path, from microvolts to beats and alarms. There is no hardware here, so it runs anywhere."""

from fixbeat import alarms, beats, cpr, detectors, filters, quality
from fixbeat.chain import Chain


class Monitor(Chain):
    """Fill `raw` (and `aux`, for compressions), call `process(count)`, then read `streams` and `events`.

    `config` is plain JSON in which any key may be absent. Results never depend on how the input is cut into blocks.
    """

    def __init__(self, config: dict, block_samples: int) -> None:
        from fixbeat.alarms.limits import DEFAULTS  # here, so that a board can unload it afterwards

        super().__init__(block_samples)
        rate_only = config.get("rate_only", False)
        limits = dict(DEFAULTS, **config.get("alarms", {}))
        filters.attach(self, config)  # baseline, mains, low-pass, the user's FIR
        artifact, compressing = cpr.attach(self, config.get("cpr", {}))  # compressions, and their artifact cancelled
        too_fast = detectors.attach(self, config.get("detector", {}))  # R peaks
        peaks = quality.attach(self, limits, rate_only, artifact, too_fast)  # lead off, noise, fibrillation, asystole
        beats.attach(self, rate_only, peaks, self.streams["quality"])  # each beat's interval and kind, and the rate
        if config.get("intervals") and not rate_only:  # PR, QRS and QT
            from fixbeat.waves import Intervals

            keep_beat = config.get("average_beat", False)
            self.add(Intervals(self.ecg, self.events["beat"], self.streams["quality"], compressing, keep_beat))
        alarms.attach(self, limits, rate_only, compressing)  # too slow, too fast, uneven; and which alarms to show
