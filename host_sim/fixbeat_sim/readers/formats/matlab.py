"""MAT files up to version 7, through scipy."""

import math
import pickle
import re
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np

from fixbeat_sim.readers import limits
from fixbeat_sim.readers.formats.arrays import flatten, table_of
from fixbeat_sim.readers.source import Source, reading

_MAT4_TYPES = {order + precision for order in (0, 1000) for precision in range(0, 60, 10)}

# Run in a process of its own, because one wrong byte in a file can crash scipy's reader and the interpreter with it.
_LOAD = """
import pickle, sys, scipy.io
with open(sys.argv[1], "rb") as file:
    pickle.dump(scipy.io.loadmat(file, simplify_cells=True), sys.stdout.buffer)
"""


def is_mat(start: bytes) -> bool:
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return True
    # Version 4 has no signature: only a matrix header that makes sense, and a name.
    for order in "<>":
        kind, rows, columns, imaginary, length = struct.unpack(order + "5i", start[:20].ljust(20))
        if kind in _MAT4_TYPES and rows > 0 and columns > 0 and imaginary == 0 and 1 < length < 65:
            return bool(re.fullmatch(rb"\w+\0", start[20 : 20 + length]))
    return False


def open_mat(path: Path) -> Source:
    from scipy.io import whosmat

    with reading("MAT"), path.open("rb") as file:
        limits.check_loadable(sum(8 * math.prod(map(int, shape)) for _, shape, _ in whosmat(file)))
        loaded = subprocess.run([sys.executable, "-P", "-c", _LOAD, path], capture_output=True)
        if loaded.returncode:
            raise ValueError(loaded.stderr)
        contents = pickle.loads(loaded.stdout)
        variables = flatten({name: value for name, value in contents.items() if not name.startswith("__")})
    if "xECG" not in variables:
        return table_of("mat", variables)
    # The CPR researchers' layout: mV at 250 Hz, and compressions as sample numbers from 1.
    instants = variables.pop("PC", None)
    source = table_of("mat", {"fs": np.array(250), "units": np.array("mV")} | variables, longest="xECG")
    if instants is not None:
        with reading("MAT"):
            source.compression_rows = instants.astype(float).ravel() - 1
    return source
