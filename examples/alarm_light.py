"""Light an LED while there is an alarm, and print the beats meanwhile. It shows fixbeat beside other asyncio tasks."""

import asyncio

from machine import Pin

from fixbeat.device.heart import Heart


async def show_alarms(heart: Heart, led: Pin) -> None:
    while True:
        alarms = heart.alarms
        led.value(bool(alarms))
        if alarms:
            print("alarm:", alarms[0])
        await asyncio.sleep(1)


async def print_beats(heart: Heart) -> None:
    async for beat in heart:
        print(beat.time_ms, "ms:", beat.kind)


async def main() -> None:
    with Heart(pin=26, lead_off_pins=(10, 11)) as heart:
        await asyncio.gather(show_alarms(heart, Pin(25, Pin.OUT)), print_beats(heart))


asyncio.run(main())
