"""The standard Bluetooth Heart Rate Service: once a second the rate, the contact, and each new RR interval.

MicroPython calls `_on_event` from the Bluetooth stack: on an ESP32 in a task of its own, and on a Pico W between two
bytecodes of ours. So it only notes what has happened, and everything is sent from the main loop.
"""

from struct import pack_into

import bluetooth
from micropython import const

from fixbeat.alarms.kinds import LEAD_OFF
from fixbeat.buffers import ints
from fixbeat.device.vitals import Vitals
from fixbeat.formats import FS_HZ

# Numbers that the Bluetooth standard assigns
_HEART_RATE_SERVICE = const(0x180D)
_MEASUREMENT = const(0x2A37)
_SENSOR_LOCATION = const(0x2A38)
_INFORMATION_SERVICE = const(0x180A)
_MANUFACTURER = const(0x2A29)
_CHEST = b"\x01"
_ADVERTISEMENT = (  # each entry is its length, its type and its value
    b"\x02\x01\x06"  # flags: open to discovery; Low Energy only
    b"\x03\x03\x0d\x18"  # services: heart rate
    b"\x03\x19\x40\x03"  # appearance: a heart rate sensor
)
_COMPLETE_NAME = const(9)

# The flags that begin a measurement
_WIDE_RATE = const(0x01)
_IN_CONTACT = const(0x02)
_KNOWS_CONTACT = const(0x04)
_HAS_INTERVALS = const(0x10)

_CONNECTED = const(1)  # events of MicroPython
_DISCONNECTED = const(2)
_ADVERTISING_US = const(250_000)
_MESSAGE_BLOCKS = const(25)
_MESSAGE_BYTES = const(20)  # what every client takes
_MOST_INTERVALS = const((_MESSAGE_BYTES - 3) // 2)

# Neither stack survives running out of memory. These are estimates with a margin.
_RP2_RESERVE_WORDS = const(128)
_ESP32_STACK_BYTES = const(65536)


def _esp32_free_bytes() -> int:
    """What the system has left, beside Python's heap."""
    import esp32

    return sum(free for _, free, _, _ in esp32.idf_heap_info(esp32.HEAP_DATA))


class Radio:
    """Call `update` after each block. Making it raises MemoryError or OSError if the radio cannot start.

    With `needs_heap` the heap must stay unlocked: a Pico W's stack allocates there for each connection, and for each
    message that has to wait. An ESP32's has a heap of its own.
    """

    def __init__(self, port: str, name: bytes) -> None:
        self.needs_heap = port == "rp2"
        self._reserve = [0] * _RP2_RESERVE_WORDS * self.needs_heap
        self._trial: list[int] = []
        self._intervals = ints(_MOST_INTERVALS)  # not yet sent, in 1/1024 s
        self._count = self._blocks = 0
        self._message = bytearray(_MESSAGE_BYTES)
        self._first_bytes = [memoryview(self._message)[:length] for length in range(_MESSAGE_BYTES + 1)]
        self._advertisement = _ADVERTISEMENT + bytes((len(name) + 1, _COMPLETE_NAME)) + name
        self._connected = self._advertising = False
        if port == "esp32" and _esp32_free_bytes() < _ESP32_STACK_BYTES:
            raise MemoryError("too little memory")
        self._ble = bluetooth.BLE()
        try:
            self._ble.active(True)
            self._ble.config(gap_name=name)
            self._ble.irq(self._on_event)
            self._measurement = self._register_services()
        except Exception:
            self.stop()
            raise

    def _register_services(self) -> int:
        """Returns the measurement's handle."""
        uuid, read, notify = bluetooth.UUID, bluetooth.FLAG_READ, bluetooth.FLAG_NOTIFY
        heart_rate = (uuid(_HEART_RATE_SERVICE), ((uuid(_MEASUREMENT), notify), (uuid(_SENSOR_LOCATION), read)))
        information = (uuid(_INFORMATION_SERVICE), ((uuid(_MANUFACTURER), read),))
        (measurement, location), (manufacturer,) = self._ble.gatts_register_services((heart_rate, information))
        self._ble.gatts_write(location, _CHEST)
        self._ble.gatts_write(manufacturer, b"fixbeat")
        return measurement

    def _on_event(self, event: int, _details: tuple) -> None:
        if _CONNECTED <= event <= _DISCONNECTED:
            self._connected = event == _CONNECTED
            self._advertising = False

    def update(self, vitals: Vitals) -> None:
        for i in range(vitals.beat_count):
            if vitals.intervals[i]:
                self._intervals[self._count] = min((vitals.intervals[i] * 1024 + FS_HZ // 2) // FS_HZ, 0xFFFF)
                self._count += 1
                if self._count == _MOST_INTERVALS:
                    self._take_turn(vitals)
        self._blocks += 1
        if self._blocks >= _MESSAGE_BLOCKS:
            self._take_turn(vitals)

    def stop(self) -> None:
        self._ble.active(False)
        self._ble.irq(None)  # else the stack would keep this object alive

    def _take_turn(self, vitals: Vitals) -> None:
        """Send a measurement, or with no client see to it that one can find us."""
        try:
            if self._connected:
                if not self.needs_heap or self._heap_has_room():
                    self._ble.gatts_write(self._measurement, self._compose(vitals), True)  # to whoever has subscribed
            elif not self._advertising:
                self._advertising = True  # first, for a client may come and go before the call returns
                self._ble.gap_advertise(_ADVERTISING_US, self._advertisement)
        except OSError:  # the client has just left, or the stack is busy
            self._advertising = False
        self._count = self._blocks = 0

    def _heap_has_room(self) -> bool:
        """Messages for a stalled client pile up in a Pico W's heap. `gc.mem_free` would tell, but takes over 5 ms.

        A list that grows and is cleared gives its memory back at once, so this leaves nothing for the collector.
        """
        try:
            self._trial.extend(self._reserve)
        except MemoryError:
            return False
        self._trial.clear()
        return True

    def _compose(self, vitals: Vitals) -> memoryview:
        message = self._message
        wide = vitals.rate_bpm > 0xFF
        message[0] = _KNOWS_CONTACT | _WIDE_RATE * wide | _HAS_INTERVALS * (self._count > 0)
        if not vitals.alarms & LEAD_OFF:
            message[0] |= _IN_CONTACT
        pack_into("<H", message, 1, vitals.rate_bpm)
        end = 3 if wide else 2
        for i in range(self._count):
            pack_into("<H", message, end, self._intervals[i])
            end += 2
        return self._first_bytes[end]  # made beforehand, since a slice would allocate
