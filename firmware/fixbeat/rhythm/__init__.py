"""From R peaks to labelled beats, heart rate and alarms."""

from fixbeat.chain import Chain
from fixbeat.rhythm.rate import Rate


def attach(chain: Chain, options: dict) -> None:
    chain.add(Rate(chain.streams["peaks"], chain.aligned("gap")))
