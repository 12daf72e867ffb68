"""An emulated Raspberry Pi Pico: the official MicroPython image on rp2040js."""
