"""fixbeat's firmware: an ECG monitor in integer-only MicroPython. Start reading at `monitor.py`."""

__version__ = "0.3.0"
