"""Chest compressions: finding them, and cancelling their artifact."""

from fixbeat.chain import Chain


def attach(chain: Chain, options: dict) -> None:
    """With no source of compressions, add nothing: the signal passes unchanged and undelayed.

    The imports are inside so that a board loads only what it uses.
    """
    source = options.get("source")
    if source is None:
        return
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
