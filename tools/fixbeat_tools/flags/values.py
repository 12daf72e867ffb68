"""Types for argparse."""

import argparse
import math

_BEYOND_ANY_RECORDING_S = 1e9


def non_negative(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of 0 or more")
    return value


def moment(text: str) -> float:
    """Seconds into a recording, few enough to be counted in samples."""
    return min(non_negative(text), _BEYOND_ANY_RECORDING_S)


def positive(text: str) -> float:
    if non_negative(text) == 0:
        raise argparse.ArgumentTypeError("it must be above 0")
    return float(text)
