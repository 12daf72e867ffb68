"""Puts a simulated board's radio on Bumble's virtual link, where Bumble's own client can find it."""

import asyncio

from bumble import gatt
from bumble.controller import Controller
from bumble.core import UUID
from bumble.device import Device
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink


class Air:
    """`phone` is the client. The board's side serves whatever its firmware has registered, written and advertised."""

    def __init__(self, board):
        self._board = board
        self._characteristics = {}
        self._advertised = None
        link = LocalLink()
        self._sensor, self.phone = (self._device(link, f"F0:F1:F2:F3:F4:F{number}") for number in (1, 2))

    @staticmethod
    def _device(link, address):
        controller = Controller(address, link=link)
        return Device(address=Address(address), host=Host(controller, AsyncPipeSink(controller)))

    async def start(self):
        radio = self._board.radio
        for service, characteristics in radio.services.items():
            made = {
                # MicroPython's flags are the standard's properties.
                uuid: gatt.Characteristic(
                    UUID.from_16_bits(uuid),
                    gatt.Characteristic.Properties(flags),
                    gatt.Characteristic.READABLE,
                    radio.values.get(uuid, b""),
                )
                for uuid, flags in characteristics.items()
            }
            self._sensor.add_service(gatt.Service(UUID.from_16_bits(service), list(made.values())))
            self._characteristics |= made
        self._sensor.on("connection", self._on_connection)
        await self._sensor.power_on()
        await self.phone.power_on()

    def _on_connection(self, connection):
        self._advertised = None
        self._board.radio.connect()
        connection.on("disconnection", lambda _reason: self._board.radio.disconnect())

    async def run(self, seconds):
        """Let the board run, and carry what it has sent."""
        radio = self._board.radio
        self._board.run(seconds)
        if radio.advertisement and not self._advertised:
            self._advertised = radio.advertisement
            await self._sensor.start_advertising(
                advertising_data=radio.advertisement, advertising_interval_min=20, advertising_interval_max=20
            )
        while radio.updates:
            uuid, value = radio.updates.pop(0)
            await self._sensor.notify_subscribers(self._characteristics[uuid], value)
        for _ in range(100):  # the link delivers in turns of the event loop
            await asyncio.sleep(0)

    async def scan(self):
        """The first advertisement that the phone hears."""
        heard = asyncio.get_running_loop().create_future()
        self.phone.once("advertisement", heard.set_result)
        await self.phone.start_scanning(active=False, legacy=True)
        advertisement = await asyncio.wait_for(heard, 10)
        await self.phone.stop_scanning(legacy=True)
        return advertisement
