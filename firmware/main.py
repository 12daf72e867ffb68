"""Starts the fixbeat monitor at power-up."""

from fixbeat.device.supervisor import run_forever

run_forever()
