"""Chest compressions: finding them, and cancelling their artifact."""

from fixbeat.chain import Chain


def attach(chain: Chain, options: dict) -> None:
    """With no source of compressions, add nothing: the signal passes unchanged and undelayed."""
