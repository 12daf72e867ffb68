"""From R peaks to labelled beats, heart rate and alarms."""

from fixbeat.chain import Chain
from fixbeat.rhythm import heartbeats
from fixbeat.rhythm.limits import DEFAULTS


def attach(chain: Chain, options: dict) -> None:
    heartbeats.attach(chain, chain.streams["peaks"], chain.aligned("gap"), DEFAULTS | options)
    chain.streams["alarms"] = chain.streams["findings"]
    chain.lags["alarms"] = chain.lags["findings"]
