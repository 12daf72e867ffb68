"""Cards for tests. dosfstools formats them and mtools reads them, so neither shares code with what writes them."""

import os
import shutil
import subprocess

import numpy as np
import pyedflib
import pytest

from fixbeat_sim.engines.unix import find_interpreter
from fixbeat_sim.formats import MISSING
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
