"""Print what a monitor with `--bluetooth` sends. This one runs on the PC, with Bumble: `pip install bumble`.

    python examples/read_bluetooth.py usb:0

The argument is a Bumble transport; `usb:0` is the first USB Bluetooth dongle.
"""

import asyncio
import sys

from bumble.core import AdvertisingData
from bumble.device import Advertisement, Connection, Device, Peer
from bumble.hci import Address
from bumble.profiles.heart_rate_service import HeartRateService, HeartRateServiceProxy
from bumble.transport import open_transport


async def connect(pc: Device) -> Connection:
    """Wait for a monitor to advertise, and connect to it."""
    heard: asyncio.Queue[Advertisement] = asyncio.Queue()
    pc.on("advertisement", heard.put_nowait)
    await pc.start_scanning(active=False)
    while True:
        advertisement = await heard.get()
        if str(advertisement.data.get(AdvertisingData.COMPLETE_LOCAL_NAME)).startswith("fixbeat"):
            await pc.stop_scanning()
            return await pc.connect(advertisement.address)


def show(measurement: HeartRateService.HeartRateMeasurement) -> None:
    intervals_ms = [round(1000 * seconds) for seconds in measurement.rr_intervals or ()]
    print(f"{measurement.heart_rate} bpm, RR {intervals_ms} ms" if measurement.sensor_contact_detected else "lead off")


async def listen(pc: Device) -> None:
    service = await Peer(await connect(pc)).discover_service_and_create_proxy(HeartRateServiceProxy)
    await service.heart_rate_measurement.subscribe(show)


async def main() -> None:
    async with await open_transport(sys.argv[1]) as (source, sink):
        pc = Device.with_hci("PC", Address.generate_static_address(), source, sink)
        await pc.power_on()
        await listen(pc)
        await asyncio.Event().wait()  # until Ctrl-C


if __name__ == "__main__":
    asyncio.run(main())
