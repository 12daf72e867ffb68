"""The hardware around the signal path: sampler, display, sound, serial link and settings. Start with `app`."""
