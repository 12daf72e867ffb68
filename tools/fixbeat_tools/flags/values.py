"""Types for argparse."""

import argparse
import math


def non_negative(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of 0 or more")
    return value


def positive(text: str) -> float:
    if non_negative(text) == 0:
        raise argparse.ArgumentTypeError("it must be above 0")
    return float(text)
