"""QRS detectors. Each gives the stream `peaks`: 0, or 1 + the age in samples of the R peak just found in `ecg`."""

from fixbeat.chain import Chain


def attach(chain: Chain, options: dict) -> None:
    """Add the detector that `options` names. Only that one is loaded."""
    module = "fixbeat.detectors." + options.get("name", "adaptive").replace("-", "_")
    __import__(module, None, None, ("attach",)).attach(chain, options)
