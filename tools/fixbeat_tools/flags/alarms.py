"""Flags of the alarms stage."""

import argparse


def add(parser: argparse.ArgumentParser) -> None:
    """Each flag's dest is a field of the options' dataclass, and its default is None."""
