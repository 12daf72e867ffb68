"""The public name of the emulated Pico, whose code is in `engines/rp2040`."""
