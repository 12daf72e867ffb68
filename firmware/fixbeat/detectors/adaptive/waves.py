"""Kernels that measure one wave in the rings of `Past`. A place may be any int: they mask it. Divisions round down."""

import micropython
from micropython import const

from fixbeat.buffers import ptr8, ptr32
from fixbeat.detectors.adaptive.envelope import RING_MASK

SHAPE_POINTS = const(16)  # of the band, 8 ms apart
_GRID_ZERO = const(128)  # a grid holds distances from a place, each in a byte with this added
_SHIFT_SAMPLES = const(8)  # how far a wave is moved to fit a shape


@micropython.viper
def sample(ring: ptr32, at: int, grid: ptr8, count: int, scale: int, slopes: int, target: ptr32, first: int):
    """Put `count` values on a grid round `at` into `target`, from `first` on.

    With `slopes` of ±1 they are the changes from each point to the next, times that sign; with 0, the points.
    A value v becomes 512·v / (|v| + scale), which keeps small ones in proportion and huge ones within ±512.
    """
    mask = int(RING_MASK)
    at -= _GRID_ZERO
    for k in range(count):
        value = ring[(at + grid[k]) & mask]
        if slopes:
            value = (ring[(at + grid[k + 1]) & mask] - value) * slopes
        target[first + k] = (value << 9) // (scale + (value if value > 0 else 0 - value))


@micropython.viper
def summit(ring: ptr32, first: int, last: int, ground: int, lean: int) -> int:
    """The first place that lies furthest from `ground`. `lean`, within ±640, favours places above it or below."""
    mask = int(RING_MASK)
    furthest = -1
    found = first
    while first <= last:
        value = ring[first & mask] - ground
        value *= lean + 640 if value > 0 else lean - 640
        if value > furthest:
            furthest = value
            found = first
        first += 1
    return found


@micropython.viper
def roughness(ecg: ptr32, at: int, step: int) -> int:
    """The sum of 12 magnitudes of the fourth difference round `at`. A `step` of 1 hears 60 Hz and up; 2, about 40."""
    mask = int(RING_MASK)
    total = 16
    for k in range(12):
        here = at + k - 6
        value = 6 * ecg[here & mask] - 4 * (ecg[(here - step) & mask] + ecg[(here + step) & mask])
        value += ecg[(here - 2 * step) & mask] + ecg[(here + 2 * step) & mask]
        total += value if value > 0 else 0 - value
    return total


@micropython.viper
def align(band: ptr32, at: int, shape: ptr32) -> int:
    """The place near `at` where the band has most of `shape`: a matched filter. Sums stay below 2**31."""
    mask = int(RING_MASK)
    most = found = 0
    for shift in range(2 * _SHIFT_SAMPLES + 1):
        start = at + shift - _SHIFT_SAMPLES - SHAPE_POINTS
        total = 0
        for k in range(SHAPE_POINTS):
            total += band[(start + 2 * k) & mask] * shape[k]
        if total > most or shift == 0:
            most = total
            found = start
    return found + SHAPE_POINTS


@micropython.viper
def likeness(one: ptr32, other: ptr32) -> int:
    """The square of two shapes' correlation, with its sign: 256 for twins, 0 for strangers, -256 for mirror images."""
    both = 0
    first = second = 256  # so that an empty shape is like nothing
    for k in range(SHAPE_POINTS):
        both += one[k] * other[k]
        first += one[k] * one[k]
        second += other[k] * other[k]
    return (((both << 8) // first) * (((both if both > 0 else 0 - both) << 8) // second)) >> 8


def grid(distances: list[int]) -> bytes:
    """For `sample`."""
    return bytes([_GRID_ZERO + distance for distance in distances])


_SHAPE_GRID = grid(list(range(-SHAPE_POINTS, SHAPE_POINTS, 2)))


def cut(band: ptr32, at: int, height_uv: int, shape: ptr32) -> None:
    """Fill `shape` with the band round `at`, whatever its size."""
    sample(band, at, _SHAPE_GRID, SHAPE_POINTS, 2 * height_uv, 0, shape, 0)
