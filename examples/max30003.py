"""Use a MAX30003 in place of the AD8232. The chip keeps the time, so the Heart has no pin and is fed.

This follows the datasheet and is tested against a model of the registers. It has not met the chip.
"""

from time import sleep_ms, ticks_diff, ticks_ms

from machine import SPI, Pin

from fixbeat.device.heart import Heart

STATUS, RESET, SYNCHRONISE, FIFO_RESET, INFO = 0x01, 0x08, 0x09, 0x0A, 0x0F
GENERAL, INPUTS, ECG, FIFO = 0x10, 0x14, 0x15, 0x21
CLOCK_UNSETTLED, LEAD_OFF = 1 << 8, 1 << 20  # bits of STATUS
GOOD, EMPTY, OVERFLOW = (0, 2), 6, 7  # tags of a word from the FIFO

spi = SPI(0, baudrate=2_000_000, sck=Pin(18), mosi=Pin(19), miso=Pin(20))
select = Pin(17, Pin.OUT, value=1)


def transfer(command: int, value: int) -> int:
    word = bytearray(bytes([command]) + value.to_bytes(3, "big"))
    select.value(0)
    spi.write_readinto(word, word)
    select.value(1)
    return int.from_bytes(word[1:], "big")


def write(register: int, value: int = 0) -> None:
    transfer(register << 1, value)


def read(register: int) -> int:
    return transfer(register << 1 | 1, 0)


def start() -> None:
    write(RESET)
    write(GENERAL, 0x181217)  # the ECG channel, its bias and lead-off detection on; a clock of 32,000 Hz
    write(INPUTS, 0)  # connect the electrodes
    write(ECG, 0x405000)  # 250 samples a second, at a gain of 20
    if read(INFO) >> 20 != 5:
        raise OSError("no MAX30003 answers; check the wiring")
    while read(STATUS) & CLOCK_UNSETTLED:
        sleep_ms(1)
    write(SYNCHRONISE)


def new_samples_uv(since_ms: int) -> list[int | None]:
    """What the FIFO has gathered since then. It holds 128 ms; if it has overflowed, all that time is a gap."""
    lead_off = read(STATUS) & LEAD_OFF
    samples: list[int | None] = []
    while True:
        word = read(FIFO)
        tag, counts = word >> 3 & 7, word >> 6
        if tag == EMPTY:
            return samples
        if tag == OVERFLOW:
            write(FIFO_RESET)
            return [None] * (ticks_diff(ticks_ms(), since_ms) // 4)
        if counts >= 1 << 17:  # 18 bits with a sign
            counts -= 1 << 18
        samples.append(counts * 3815 // 10_000 if tag in GOOD and not lead_off else None)  # 0.3815 uV a count


heart = Heart()
start()
emptied_ms = ticks_ms()
while True:
    samples_uv = new_samples_uv(emptied_ms)
    emptied_ms = ticks_ms()
    heart.feed(samples_uv)
    for beat in heart:  # without a pin, this ends when no beat is waiting
        print(beat.time_ms, "ms:", beat.rate_bpm, "bpm", beat.kind)
    sleep_ms(20)
