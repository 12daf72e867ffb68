"""A MAX30003's registers and FIFO, from its datasheet."""

from collections import deque

from fixbeat_sim.formats import MISSING

_AFTER_RESET = {0x10: 0x000004, 0x14: 0x300000, 0x15: 0x805000}
_RATES_HZ = {0: (512, 256, 128), 1: (500, 250, 125), 2: (0, 0, 200), 3: (0, 0, 199.8)}  # by the master clock


class Max30003Model:
    """It plays `signal_uv`, a value for each of its own samples. Those in `invalid` get the tag of fast recovery."""

    def __init__(self, signal_uv, invalid=()):
        self._signal_uv, self._invalid = signal_uv, invalid
        self._heard = bytearray()
        self._now_s = 0
        self._reset()

    def exchange(self, sent, selected, now_s, clock_hz):
        self._now_s = now_s
        if not selected:
            self._heard.clear()
            return bytes(len(sent))
        assert clock_hz <= 12e6
        return bytes(map(self._byte, sent))

    def _reset(self):
        self._registers = dict(_AFTER_RESET)
        self._fifo = deque()
        self._commands = self._taken = 0
        self._overflowed = False
        self._settled_s = self._began_s = None

    def _byte(self, byte):
        self._heard.append(byte)
        register, reads = divmod(self._heard[0], 2)
        if len(self._heard) == 1:
            self._sample()
            self._word = self._read(register) if reads else 0
            self._commands += 1
        elif len(self._heard) == 4 and not reads:
            self._write(register, int.from_bytes(self._heard[1:]))
        return self._word.to_bytes(4)[len(self._heard) - 1]

    def _write(self, register, value):
        if register == 0x08:
            self._reset()
        elif register in (0x09, 0x0A):
            self._fifo.clear()
            self._overflowed = False
            if register == 0x09 and self._is_settled():
                self._began_s, self._taken = self._now_s, 0
        else:
            self._registers[register] = value
            if register == 0x10 and value >> 19 & 1:
                self._settled_s = self._now_s + 0.005

    def _is_settled(self):
        return self._settled_s is not None and self._now_s >= self._settled_s

    def _read(self, register):
        if register == 0x01:
            detects = self._registers[0x10] >> 12 & 3 == 1
            return (not self._is_settled()) << 8 | (detects and self._value_uv(self._taken) == MISSING) << 20
        if register == 0x0F:
            return 0x500000 if self._commands else 0
        if register != 0x21:
            return self._registers[register]
        if self._overflowed or not self._fifo:
            return (7 if self._overflowed else 6) << 3
        return self._fifo.popleft() | (0 if self._fifo else 2 << 3)

    def _value_uv(self, place):
        return int(self._signal_uv[place]) if place < len(self._signal_uv) else MISSING

    def _sample(self):
        if self._began_s is None:
            return
        rate_hz = _RATES_HZ[self._registers[0x10] >> 20 & 3][self._registers[0x15] >> 22]
        gain = 20 << (self._registers[0x15] >> 16 & 3)
        while self._taken < int((self._now_s - self._began_s) * rate_hz):
            value_uv = 0 if self._registers[0x14] >> 20 & 3 else self._value_uv(self._taken)
            counts = min(max(round(value_uv * gain * 2**17 / 1e6), -(2**17)), 2**17 - 1)
            self._overflowed |= len(self._fifo) == 32
            self._fifo.append(counts % 2**18 << 6 | (self._taken in self._invalid) << 3)
            self._taken += 1
