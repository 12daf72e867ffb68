// The recording's samples and events, unpacked as they come into view. packing.py is the other half.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const durationS = data.samples / data.fs;
const FINE_UP_TO_S = 1200; // wider views are drawn from each second's extremes
const KEPT_TILES = 100;

async function unpack(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4;
  const values = new Int32Array(count);
  for (let i = 0, value = 0; i < count; i++) {
    const step = planes[i] | (planes[count + i] << 8) | (planes[2 * count + i] << 16) | (planes[3 * count + i] << 24);
    values[i] = value += (step >>> 1) ^ -(step & 1);
  }
  return values;
}

const unpacked = new Map();

// One of a signal's tiles, by its number, or its "lows" or "highs".
async function scaled(signal, piece) {
  const id = `${signal.name}-${piece}`;
  if (!unpacked.has(id)) {
    if (unpacked.size >= KEPT_TILES) unpacked.delete(unpacked.keys().next().value);
    const toUnits = (values) => new Float32Array(values).map((one) => (one === data.missing ? NaN : one * signal.scale));
    unpacked.set(id, unpack(document.getElementById(id).textContent).then(toUnits));
  }
  return unpacked.get(id);
}

async function samplesOf(signal, first, last) {
  const firstTile = Math.floor(first / data.tileSamples);
  const length = Math.ceil(last / data.tileSamples) - firstTile;
  const tiles = await Promise.all(Array.from({ length }, (_, index) => scaled(signal, firstTile + index)));
  const whole = new Float32Array(length * data.tileSamples);
  tiles.forEach((tile, index) => whole.set(tile, index * data.tileSamples));
  return whole.subarray(first - firstTile * data.tileSamples, last - firstTile * data.tileSamples);
}

// The lowest and the highest value of each of about `columns` bins, which keeps every peak.
function thinned(lows, highs, startS, stepS, columns) {
  const size = Math.ceil(lows.length / columns);
  const [x, y] = [[], []];
  for (let bin = 0; bin < lows.length; bin += size) {
    let [low, high] = [NaN, NaN];
    for (let i = bin; i < Math.min(bin + size, lows.length); i++) {
      if (lows[i] < low || Number.isNaN(low)) low = lows[i];
      if (highs[i] > high || Number.isNaN(high)) high = highs[i];
    }
    const time = startS + (bin + size / 2) * stepS;
    x.push(time, time);
    y.push(...(x.length % 4 ? [low, high] : [high, low]));
  }
  return { x, y };
}

// Points to draw between two times, and `at(sample)` for the marks of beats.
async function excerpt(signal, [startS, endS], columns = 1100) {
  if (endS - startS > FINE_UP_TO_S) {
    const span = [Math.floor(startS), Math.ceil(endS)];
    const [lows, highs] = [await scaled(signal, "lows"), await scaled(signal, "highs")];
    return thinned(lows.subarray(...span), highs.subarray(...span), span[0], 1, columns);
  }
  const first = Math.floor(startS * data.fs);
  const values = await samplesOf(signal, first, Math.min(Math.ceil(endS * data.fs) + 1, data.samples));
  const at = (sample) => values[sample - first];
  if (values.length > 8 * columns) return { ...thinned(values, values, first / data.fs, 1 / data.fs, columns), at };
  return { x: Array.from(values, (_, i) => (first + i) / data.fs), y: Array.from(values), at };
}

const events = { beats: [], compressions: [] };

async function unpackEvents() {
  for (const kind of data.beats) events.beats.push({ ...kind, samples: await unpack(kind.samples) });
  events.compressions = await unpack(data.compressions);
}

function within(samples, [startS, endS]) {
  return Array.from(samples.filter((sample) => sample >= startS * data.fs && sample <= endS * data.fs));
}
