// What all charts share: margins, type, and the ticks of a time axis.

const isNarrow = () => document.querySelector("main").clientWidth < 600;
const MARGIN = { get l() { return isNarrow() ? 58 : 70; }, r: 14, t: 6, b: 24 };
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#5d6675" };
const AXIS = { fixedrange: true, zeroline: false, gridcolor: "#eceef2", ticklabelstandoff: 3 };
const TICK_STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400, 432000];

// As fixbeat_sim/clock.py writes it.
function clock(seconds) {
  const whole = Math.floor(data.clock.offset_s + seconds + 1e-6);
  const hours = Math.floor(whole / 3600);
  const two = (number) => String(number).padStart(2, "0");
  const rest = `${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
  if (!data.clock.is_set) return `${hours}:${rest}`;
  return `${data.clock.counts_days ? `day ${Math.floor(hours / 24) + 1} ` : ""}${two(hours % 24)}:${rest}`;
}

function plotWidth(element) {
  return Math.max(element.clientWidth - MARGIN.l - MARGIN.r, 50);
}

function multiples(step, [low, high]) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

// Grid lines every `lineS` if given, with a label wherever there is room for one.
function timeAxis(range, widthPx, lineS) {
  const roomPx = 7.5 * clock(range[1]).length + 12;
  const labelS = TICK_STEPS_S.find((step) => (step * widthPx) / (range[1] - range[0]) >= roomPx) ?? TICK_STEPS_S.at(-1);
  const onClock = multiples(lineS ?? labelS, range.map((time) => time + data.clock.offset_s));
  const tickvals = onClock.map((time) => time - data.clock.offset_s);
  const isRound = (time) => Math.abs(time / labelS - Math.round(time / labelS)) < 1e-6;
  const fits = (time) => ((range[1] - time) * widthPx) / (range[1] - range[0]) + MARGIN.r > roomPx / 2 - 10;
  const ticktext = tickvals.map((time, i) => (isRound(onClock[i]) && fits(time) ? clock(time) : ""));
  return { range: [...range], tickvals, ticktext, tickangle: 0 };
}

function baseLayout(element, plotHeight, margin = MARGIN) {
  return {
    width: element.clientWidth,
    height: plotHeight + margin.t + margin.b,
    margin: { ...margin, autoexpand: false },
    font: FONT,
    showlegend: false,
  };
}
