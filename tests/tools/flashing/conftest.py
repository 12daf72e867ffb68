import pytest

from fixbeat_sim.hardware import ports, repl
from fixbeat_tools.flashing import copiers, startup
from support.stand_in_boards import MockBoard


@pytest.fixture
def board(tmp_path, monkeypatch):
    """The board behind any port. `copied` lists what was sent, and `spoil` may alter a file on its way."""
    board = MockBoard(tmp_path / "board")
    board.folder.mkdir()
    board.copied, board.spoil = [], lambda content: content

    def copy(tool, port, files, folder, delay_s):
        for name, content in files.items():
            board.put(f"{folder}/{name}", board.spoil(content))
            board.copied.append(content)

    monkeypatch.setattr(ports, "open_port", lambda name: board)
    monkeypatch.setattr(copiers, "copy", copy)
    monkeypatch.setattr(repl, "_PATIENCE_S", (0.001,) * 6)
    monkeypatch.setattr(startup, "_TRIAL_S", 0.1)
    return board


@pytest.fixture
def flash(fixbeat):
    return lambda *flags: fixbeat("flash", "--port", "mock", *flags)
