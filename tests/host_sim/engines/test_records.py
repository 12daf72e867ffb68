"""A record and its rules behave alike on every engine in this process."""

import shutil

import pytest

from fixbeat_sim.engines.loader import Firmware
from fixbeat_sim.hardware.resources import PACKAGE_DIR

RULES = """
import micropython
from fixbeat.buffers import ints, ptr32
from fixbeat.records import Record

class Wave(Record):
    def __init__(self, size: int) -> None:
        self.size = size
        self.shape = ints(3)
        self.seen = False

class Bank(Record):
    def __init__(self) -> None:
        self.usual = Wave(8)
        self.waves = [Wave(size) for size in (1, 2, 3)]
        self.table = b"\\x01\\xff"

@micropython.viper
def fill(values: ptr32, value: int):
    values[2] = value

def squared(value: int) -> int:
    return value * value

def learn(wave: Wave, other: Wave) -> None:
    wave.size += squared(other.size)
    wave.seen = True
    fill(wave.shape, 0 - wave.size)

def teach(bank: Bank, place: int) -> int:
    learn(bank.waves[place], bank.usual)
    return bank.table[1]
"""


@pytest.fixture
def package(tmp_path):
    for name in ("__init__.py", "buffers.py", "records.py"):
        shutil.copy(PACKAGE_DIR / name, tmp_path)
    (tmp_path / "trial.py").write_text(RULES)
    return tmp_path


@pytest.mark.parametrize("mode", ["cpython", "checked", "jit"])
def test_rules_change_nested_records_in_place(mode, package, monkeypatch):
    monkeypatch.setenv("FIXBEAT_CACHE", str(package))
    rules = Firmware(mode, {}, package).module("fixbeat.trial")
    bank = rules.Bank()
    assert rules.teach(bank, 1) == 255
    assert [(wave.size, wave.seen, list(wave.shape)) for wave in bank.waves] == [
        (1, False, [0, 0, 0]),
        (66, True, [0, 0, -66]),
        (3, False, [0, 0, 0]),
    ]
    bank.usual.size = 2
    rules.learn(bank.waves[0], bank.usual)
    assert bank.waves[0].size == 5
    assert hasattr(rules.teach, "signatures") == (mode == "jit")


def test_checked_sees_a_field_outgrow_31_bits(package):
    rules = Firmware("checked", {}, package).module("fixbeat.trial")
    with pytest.raises(OverflowError):
        rules.learn(rules.Wave(1 << 29), rules.Wave(30_000))
