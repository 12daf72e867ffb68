"""Print the heart rate and the kind of each beat. Try it with `fixbeat flash --script examples/heart_rate.py`."""

from fixbeat.device.heart import Heart

with Heart(pin=26) as heart:  # the pin on the AD8232's OUTPUT: 26 on a Pico, 34 on an ESP32
    for beat in heart:
        print(beat.rate_bpm, "bpm", beat.kind)  # N is normal, V ventricular, S early from the atria
