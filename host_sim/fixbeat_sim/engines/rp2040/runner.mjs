// An emulated Pico that runs only when told to, so that every run gives the same result whatever the host's load.
// Usage: node runner.mjs RP2040JS BOOTROM FLASH. Each line of stdin is a JSON request, answered by a line on stdout;
// emulator.py is the other side. It also answers each SPI byte, so that a chip's model needs no twin in JavaScript.
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

const CYCLE_NS = 8; // 125 MHz
const SIGNAL_STEP_NS = 4_000_000; // wired signals play at 250 Hz
const I2C_CLOCKS_PER_BYTE = 9;
const I2C_TX_EMPTY = 1 << 4;
const FLASH_START = 0x10000000;
const RAM_START = 0x20000000;

const [library, bootromFile, flashFile] = process.argv.slice(2);
const { Simulator, USBCDC } = await import(pathToFileURL(library));
const { rp2040: mcu, clock } = new Simulator();
const ignore = () => {};
mcu.logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
console.warn = ignore; // MicroPython touches registers of the second core, which rp2040js lacks
mcu.loadBootrom(new Uint32Array(new Uint8Array(readFileSync(bootromFile)).buffer));
mcu.flash.set(readFileSync(flashFile));
mcu.core.PC = FLASH_START;

// Short cuts to RAM, which rp2040js reaches only after looking for a peripheral. Cycle counts stay the same.
const ram = new Uint32Array(mcu.sram.buffer);
mcu.core.readUint32 = (address) => {
  const word = (address - RAM_START) >>> 2;
  return word < ram.length ? ram[word] : mcu.readUint32(address);
};
mcu.core.writeUint32 = (address, value) => {
  const word = (address - RAM_START) >>> 2;
  if (word < ram.length) ram[word] = value;
  else mcu.writeUint32(address, value);
};

let wiring = { adc: {}, pins: {}, i2c_addresses: [] };
let seen; // what the board has done during this request
let awaited = null; // serial text that ends this request
let stopped = false;
let crashed = false;
mcu.onBreak = () => (stopped = crashed = true);

// USB serial. Bytes travel as Latin-1 text.
const usb = new USBCDC(mcu.usbCtrl);
let connected = false;
let unsent = [];
usb.onDeviceConnected = () => (connected = true);
usb.onSerialData = (bytes) => {
  seen.serial += Buffer.from(bytes).toString("latin1");
  if (awaited !== null && seen.serial.includes(awaited, seen.serial.length - bytes.length - awaited.length)) {
    stopped = true;
  }
};
const sender = clock.createAlarm(() => {
  while (connected && unsent.length && !usb.txFIFO.full) {
    // Queue a whole packet before the board hears of it: sendSerialByte alone would start a packet of one byte.
    const packet = unsent.splice(0, Math.min(64, usb.txFIFO.size - usb.txFIFO.itemCount));
    const last = packet.pop();
    packet.forEach((byte) => usb.txFIFO.push(byte));
    usb.sendSerialByte(last);
  }
  if (unsent.length) sender.schedule(1_000_000);
});

// Signals on the ADC and on input pins, each played in a loop.
let step = 0;
const player = clock.createAlarm(() => {
  for (const [channel, counts] of Object.entries(wiring.adc)) {
    mcu.adc.channelValues[channel] = counts[step % counts.length];
  }
  for (const [pin, levels] of Object.entries(wiring.pins)) {
    mcu.gpio[pin].setInputValue(levels[step % levels.length] !== 0);
  }
  step += 1;
  player.schedule(SIGNAL_STEP_NS);
});
player.schedule(0);
const convert = mcu.adc.onADCRead;
mcu.adc.onADCRead = (channel) => {
  seen.adc_reads.push([channel, clock.nanos]);
  convert(channel);
};

// I2C devices that accept every write. rp2040js gives the bus no duration, so each byte is held for its nine clocks.
for (const bus of mcu.i2c) {
  let transfer;
  let finish;
  const wire = clock.createAlarm(() => finish());
  const afterByte = (action) => {
    finish = action;
    wire.schedule(I2C_CLOCKS_PER_BYTE * (bus.sclHighPeriod + bus.sclLowPeriod) * CYCLE_NS);
  };
  bus.onConnect = (address) => {
    transfer = [address];
    afterByte(() => {
      const present = wiring.i2c_addresses.includes(address);
      bus.completeConnect(present);
      if (!present) bus.setInterrupts(I2C_TX_EMPTY); // as the chip does; else a missing device costs a 50 ms timeout
    });
  };
  bus.onWriteByte = (byte) => {
    transfer.push(byte);
    afterByte(() => bus.completeWrite(true));
  };
  bus.onStop = () => {
    if (transfer?.length > 1) seen.i2c_writes.push(transfer);
    transfer = undefined;
    bus.completeStop();
  };
}

// One SPI chip, on whichever bus. The board stands still until the host has said what the chip sends.
let spiByte = null;
let spiReleased = false; // whether the chip has been let go since the byte before
mcu.gpio.forEach((pin, number) => pin.addListener(() => (spiReleased ||= number === wiring.spi_select && pin.outputValue)));
for (const bus of mcu.spi) {
  let answer;
  const wire = clock.createAlarm(() => bus.completeTransmit(answer));
  const finish = (byte) => {
    answer = byte;
    wire.schedule(8e9 / bus.clockFrequency);
  };
  bus.onTransmit = (byte) => {
    if (wiring.spi_select === undefined) return finish(0xff);
    const selected = !mcu.gpio[wiring.spi_select].outputValue;
    spiByte = { question: [byte, selected, spiReleased, clock.nanos, bus.clockFrequency], finish };
    spiReleased = false;
  };
}

process.stdout.on("error", () => process.exit());
const deadline = clock.createAlarm(() => (stopped = true));

function run() {
  const { core } = mcu;
  while (!stopped && !spiByte) {
    if (core.waiting) {
      const sleep = clock.nanosToNextAlarm;
      seen.asleep_ns += sleep;
      clock.tick(sleep);
    } else {
      clock.tick(core.executeInstruction() * CYCLE_NS);
    }
  }
}

const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
for await (const line of lines) {
  const request = JSON.parse(line);
  seen = { serial: "", asleep_ns: 0, adc_reads: [], i2c_writes: [] };
  wiring = { ...wiring, ...request.wiring };
  awaited = request.until;
  unsent = unsent.concat([...Buffer.from(request.send, "latin1")]);
  if (unsent.length) sender.schedule(0);
  stopped = crashed;
  deadline.schedule(request.run_ns);
  for (run(); spiByte; run()) {
    console.log(JSON.stringify(spiByte.question));
    spiByte.finish(Number((await lines.next()).value ?? process.exit()));
    spiByte = null;
  }
  console.log(JSON.stringify({ ...seen, now_ns: clock.nanos, crashed }));
}
