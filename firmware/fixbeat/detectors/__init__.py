"""QRS detectors. Each gives the stream `peaks`: 0, or 1 + the age in samples of the R peak just found in `ecg`."""

from fixbeat.chain import Chain

NAMES = ("adaptive", "pan-tompkins", "matched", "threshold", "correlation", "spectrogram", "hilbert", "own")


def attach(chain: Chain, options: dict) -> None:
    """Add the detector that `options` names. Only that one is loaded."""
    name = options.get("name", "adaptive")
    if name not in NAMES:
        raise ValueError("unknown detector: " + str(name))
    __import__("fixbeat.detectors." + name.replace("-", "_"), None, None, ("attach",)).attach(chain, options)
