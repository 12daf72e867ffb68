"""The hardware around the signal path: sampler, display, sound, serial link and settings. Start with `app`."""

BLOCK_SAMPLES = 10
