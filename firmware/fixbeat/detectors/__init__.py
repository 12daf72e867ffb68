"""QRS detectors. Each gives the stream `peaks`: 0, or 1 + the age in samples of the R peak just found in `ecg`."""

from fixbeat.buffers import ptr32
from fixbeat.chain import Chain

NAMES = ("adaptive", "pan-tompkins", "matched", "threshold", "correlation", "spectrogram", "hilbert", "own")


def attach(chain: Chain, options: dict) -> ptr32:
    """Load and add the detector that `options` names. Returns a stream that is 1 while the heart is too fast for it."""
    name = options.get("name", "adaptive")
    if name not in NAMES:
        raise ValueError("unknown detector: " + str(name))
    __import__("fixbeat.detectors." + name.replace("-", "_"), None, None, ("attach",)).attach(chain, options)
    return chain.streams["too_fast"] if name == "adaptive" else chain.zeros
