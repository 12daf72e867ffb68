"""From the signal's quality and the beats to alarms. `kinds` lists them, and loads nothing else."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.buffers import ptr32
    from fixbeat.chain import Chain


def attach(chain: "Chain", limits: dict, rate_only: bool, compressing: "ptr32") -> None:
    """Add the stream `alarms`. `limits` has all the keys in the module of that name."""
    from fixbeat.alarms.priority import Alarms

    beats = chain.events["beat"]
    if not rate_only:
        from fixbeat.alarms.rhythm import Rhythm

        chain.add(Rhythm(beats, compressing, limits))
    chain.add(Alarms(beats, chain.streams["quality"], chain.streams["rate"], limits))
