"""The trace, rate and alarms as they arrive, in the browser. It needs no desktop toolkit and no network."""

from contextlib import suppress
from time import monotonic, sleep
from typing import Any

from numpy.typing import ArrayLike

from fixbeat_sim.formats import FS_HZ, Ints
from fixbeat_sim.hardware.link import stream
from fixbeat_sim.protocol import Block, Hello
from fixbeat_sim.virtual.screen import playing
from fixbeat_tools.live.view import LiveView

__all__ = ["LiveView", "show_demo"]


def show_demo(raw_uv: Ints, aux: ArrayLike | None, config: dict[str, Any]) -> None:
    """Play a signal through the simulated board in real time, until its end or Ctrl-C."""
    with (
        suppress(KeyboardInterrupt),
        LiveView() as view,
        playing(raw_uv, aux, config) as board,
        stream(board) as messages,
    ):
        began_s = monotonic()
        for message in messages:
            if isinstance(message, Block):
                if board.wiring.place >= len(raw_uv):
                    return
                sleep(max(0.0, began_s + message.start / FS_HZ - monotonic()))
            if isinstance(message, Hello | Block):
                view.add(message)
