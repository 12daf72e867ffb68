"""The firmware on a real board, over its serial port."""

from contextlib import ExitStack

from fixbeat_sim.engines.base import Config
from fixbeat_sim.engines.board import BoardEngine
from fixbeat_sim.hardware.installed import borrowed


class PortEngine(BoardEngine):
    """Writes nothing to the board, and leaves its monitor running when closed."""

    def __init__(self, port: str | None, config: Config) -> None:
        with ExitStack() as held:
            super().__init__(held.enter_context(borrowed(port)), config, held)
