"""Take out of the firmware's source what would only cost RAM on a board, before it is compiled.

A board loads all code into its heap, and with it every name: about 20 bytes each, and 8 more for a module's global.
Each step edits the text and keeps its line numbers, so tracebacks still point into the source.
"""

from collections.abc import Mapping

from fixbeat_sim.shrink import constants, idioms, names, running, unused

# What a user's own script on a board builds on. These keep their definitions and the names of their arguments.
PUBLIC = frozenset({"fixbeat", "fixbeat.buffers", "fixbeat.chain", "fixbeat.formats", "fixbeat.monitor"})


def shrink(sources: Mapping[str, str]) -> dict[str, str]:
    """The modules in `sources`, by path, as they are compiled."""
    sources = idioms.respell(constants.fold(sources))
    sources = names.shorten(unused.drop(sources, PUBLIC), PUBLIC)
    return running.list_globals(sources)
