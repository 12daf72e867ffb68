"""What the emulated Pico and a real board share as engines."""

from contextlib import ExitStack

from fixbeat_sim.engines.base import Config
from fixbeat_sim.engines.remote import RemoteEngine
from fixbeat_sim.hardware.repl import RawRepl

BLOCK_SAMPLES = 10  # as in the app
# As in the app: the garbage of importing would otherwise scatter the firmware all over the heap.
COLLECT_OFTEN = "import gc; gc.threshold(16384)"
_BATCH_SAMPLES = 250  # the board holds a batch several times over while it decodes it


class BoardEngine(RemoteEngine):
    """Once it has started, it takes over what is `held`, and releases that on closing."""

    def __init__(self, repl: RawRepl, config: Config, held: ExitStack) -> None:
        repl.run(COLLECT_OFTEN)
        super().__init__(repl.run, config, BLOCK_SAMPLES, _BATCH_SAMPLES)
        repl.run("gc.threshold(-1)")
        self._held = held.pop_all()

    def close(self) -> None:
        self._held.close()
