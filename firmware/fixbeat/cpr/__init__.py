"""Chest compressions: finding them, and cancelling their artifact."""

from fixbeat.buffers import ptr32
from fixbeat.chain import Chain


def attach(chain: Chain, options: dict) -> tuple[ptr32, ptr32]:
    """Returns two streams: the artifact that the filter takes away, and one that is not 0 while it is at work.

    With no source of compressions the signal passes unchanged and undelayed, and a board loads nothing more.
    """
    source = options.get("source")
    if source is None:
        return chain.zeros, chain.zeros
    from fixbeat.cpr.instants import Instants

    chain.add(Instants(chain.ecg if source == "ecg" else chain.aligned("aux"), source))
    instants = chain.streams["compressions"]
    name = options.get("filter", "smoother")
    if name == "smoother":
        from fixbeat.cpr.smoother import Smoother

        chain.add_filter(Smoother(chain.ecg, instants))
    elif name == "classic":
        from fixbeat.cpr.classic import Classic

        chain.add_filter(Classic(chain.ecg, instants, options))
    else:
        raise ValueError("unknown CPR filter: " + name)
    return chain.streams["artifact"], chain.streams["amplitude"]
