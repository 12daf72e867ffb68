"""The LED and buzzer, which mark beats and sound alarms, and the button that silences the buzzer and marks a moment."""

from machine import PWM, Pin
from micropython import const

from fixbeat.alarms.kinds import HIGH_PRIORITY, MEDIUM_PRIORITY
from fixbeat.device.pins import optional, pulled_up
from fixbeat.device.vitals import Vitals

# An alarm's tune: its pitch in Hz, the blocks (40 ms) after which it repeats, and a character for each 3 blocks.
_HIGH = (2600, 125, b"#.#.#...#.#.....#.#.#...#.#")
_MEDIUM = (2000, 250, b"##.##.##")
_LOW = (1500, 500, b"##.##")
_TONE = const(35)  # "#"
_BEAT_HZ = const(1000)
_BEAT_BLOCKS = const(2)
_SILENCE_BLOCKS = const(3000)  # two minutes


class Sound:
    """Every part is optional. `beep` is whether beats sound too."""

    def __init__(self, pins: dict, beep: bool) -> None:
        self._led = optional(pins, "led", lambda pin: Pin(pin, Pin.OUT, value=0))
        self._buzzer = optional(pins, "buzzer", lambda pin: PWM(Pin(pin), freq=_BEAT_HZ, duty_u16=0))
        self._button = optional(pins, "button", pulled_up)
        self._released = 0  # so a button that is stuck, or absent, silences nothing
        self._beep = beep
        self._beat_blocks = 0
        self._tune: tuple[int, int, bytes] | None = None
        self._tune_blocks = 0
        self._pitch_hz = 0
        self.pressed = False  # in this block
        self.silence_blocks = 0  # left of the silence

    def update(self, vitals: Vitals) -> None:
        """Call once a block, which is slowly enough to debounce the button."""
        released = self._button.value() if self._button else 0
        self.pressed = self._released > released
        if self.pressed:
            self.silence_blocks = 0 if self.silence_blocks else _SILENCE_BLOCKS  # a second press ends the silence
        elif self.silence_blocks:
            self.silence_blocks -= 1
        self._released = released

        if vitals.beat_count:
            self._beat_blocks = _BEAT_BLOCKS
            self._light(1)
        elif self._beat_blocks:
            self._beat_blocks -= 1
            self._light(self._beat_blocks)

        pitch_hz = self._alarm_pitch_hz(vitals.alarms)
        if pitch_hz < 0:
            pitch_hz = _BEAT_HZ if self._beat_blocks and self._beep else 0
        self._play(0 if self.silence_blocks else pitch_hz)

    def stop(self) -> None:
        self._light(0)
        self._play(0)

    def _alarm_pitch_hz(self, alarms: int) -> int:
        """0 in a tune's rests, and -1 between tunes, when beats may be heard."""
        tune = _HIGH if alarms & HIGH_PRIORITY else _MEDIUM if alarms & MEDIUM_PRIORITY else _LOW if alarms else None
        blocks = self._tune_blocks + 1 if tune is self._tune else 0
        self._tune = tune
        if tune is None:
            return -1
        pitch_hz, period_blocks, notes = tune
        self._tune_blocks = blocks = blocks % period_blocks
        if blocks // 3 >= len(notes):
            return -1
        return pitch_hz if notes[blocks // 3] == _TONE else 0

    def _light(self, level: int) -> None:
        if self._led is not None:
            self._led.value(level)

    def _play(self, pitch_hz: int) -> None:
        if pitch_hz != self._pitch_hz and self._buzzer is not None:
            self._pitch_hz = pitch_hz
            if pitch_hz:
                self._buzzer.freq(pitch_hz)
            self._buzzer.duty_u16(32768 if pitch_hz else 0)
