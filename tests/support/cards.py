"""Cards for tests. dosfstools formats them and mtools reads them, so neither shares code with what writes them."""

import gc
import json
import os
import shutil
import subprocess
from itertools import pairwise

import numpy as np
import pyedflib
import pytest

from fixbeat_sim.engines.unix import find_interpreter
from fixbeat_sim.formats import MISSING, to_microvolts
from fixbeat_sim.readers import read
from fixbeat_sim.virtual.sdcard import SdCardModel


def tool(name, *words, check=True):
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"]))
    if path is None or find_interpreter() is None:
        pytest.skip("a card needs dosfstools, mtools and the unix port of MicroPython")
    return subprocess.run([path, *map(str, words)], check=check, capture_output=True)


def new_card(image, megabytes=300, bits=32, cluster_blocks=8, files=(), **keywords):
    """A card with those `files`, by name. Its image is sparse."""
    tool("mkfs.fat", "-C", "-F", bits, "-s", cluster_blocks, image, round(megabytes * 1024))
    for name, content in dict(files).items():
        image.with_name("copied").write_bytes(content)
        tool("mcopy", "-i", image, image.with_name("copied"), f"::{name}")
    return SdCardModel(image, **keywords)


def exfat(image):
    start = b"\xeb\x76\x90EXFAT   ".ljust(510, b"\0") + b"\x55\xaa"
    image.write_bytes(start.ljust(1 << 20, b"\0"))
    return SdCardModel(image)


def unformatted(image):
    image.write_bytes(b"\xff" * (1 << 20))
    return SdCardModel(image)


def nearly_full(image, free_blocks=0):
    new_card(image, 1, bits=12, cluster_blocks=1)
    free_bytes = int(tool("mdir", "-i", image).stdout.split(b"files")[-1].replace(b" ", b"").split(b"b")[0])
    image.unlink()
    return new_card(image, 1, 12, 1, {"BIG": b"x" * (free_bytes - 512 * free_blocks)})


def files_on(image):
    """Copies of the card's files, in the order of their names."""
    folder = image.with_suffix(".files")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    tool("mcopy", "-s", "-i", image, "::", folder)
    return sorted(folder.iterdir())


def strictly(path):
    """The signals as pyedflib reads them, with MISSING in the ECG's gaps, and the annotations."""
    with pyedflib.EdfReader(str(path)) as file:
        signals = [np.rint(file.readSignal(i)).astype(int) for i in range(file.signals_in_file)]
        signals[0][signals[0] == file.getPhysicalMinimum(0)] = MISSING
        assert (file.getSampleFrequency(0), file.getPhysicalDimension(0)) == (250, "uV")
        onsets_s, _, texts = file.readAnnotations()
    return signals, list(zip(onsets_s.tolist(), texts.tolist(), strict=True))


def assert_replays(fixbeat, path, blocks):
    """`fixbeat run` finds in the file what the board streamed as `blocks`. Returns its JSON."""
    ran = fixbeat("run", path, "--json", "--engine", "cpython")
    result = json.loads(ran.out)
    blocks = [block for block in blocks if block.start < result["samples"]]
    assert 10 * len(blocks) == result["samples"]
    shown = [(beat[0] / 250, kind) for block in blocks for beat, kind in zip(block.beats, block.kinds, strict=True)]
    found = [(beat["t"], beat["kind"]) for beat in result["beats"]]
    assert found[: len(shown)] == shown
    assert all(t > result["samples"] / 250 - 2.5 for t, _ in found[len(shown) :])  # on their way when the file ended
    for block in blocks:
        now_s = (block.start + 9) / 250
        assert set(block.alarms) == {a["kind"] for a in result["alarms"] if a["start"] <= now_s < a["end"]}, now_s
    return result


def after_each_cut(before, written):
    """Brings the image `before` to each state in which a cut of power could leave it. Yields the time of the cut."""
    for (_, block, content), (cut_s, _, _) in pairwise(written):  # the latest moment for that state
        with before.open("r+b") as image:
            image.seek(512 * block)
            image.write(content)
        yield cut_s


def assert_cuts_do_little_harm(before, written, earlier, raw_uv, began_s=0):
    """Returns how many cuts were tried. `raw_uv` is what the monitor heard from `began_s` on."""
    for cut_s in after_each_cut(before, written):
        files = {path.name: path for path in files_on(before)}
        assert {name: files.pop(name).read_bytes() for name in earlier} == earlier
        kept_uv = []
        for path in files.values():
            if path.stat().st_size:
                recording = read(path)
                kept_uv = to_microvolts(recording.signal_mv)
                assert recording.config and np.array_equal(kept_uv, raw_uv[: len(kept_uv)])
                if len(kept_uv) > 2500:  # the first count follows the first 10 s by a few blocks
                    assert len(strictly(path)[0][0]) >= len(kept_uv) - 2500
        assert len(kept_uv) / 250 >= cut_s - began_s - 15
    return len(written) - 1


def heard_uv(blocks):
    """The monitor's input, as the board streamed it."""
    return np.array([MISSING if value is None else value for block in blocks for value in block.raw_uv])


def recorder_of(board):
    kind = board.firmware.module("fixbeat.device.recorder").Recorder
    return next(found for found in gc.get_referrers(kind) if type(found) is kind)
