"""The signal path, from microvolts to beats and alarms. There is no hardware here, so it runs anywhere."""

from fixbeat import cpr, detectors, filters, rhythm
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
        rhythm.attach(self, config.get("alarms", {}))  # labels, rate and alarms
