// What all charts share: margins, type, and the ticks of a time axis.

const isNarrow = () => document.querySelector("main").clientWidth < 600;
const MARGIN = { get l() { return isNarrow() ? 58 : 70; }, r: 14, t: 6, b: 24 };
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#5d6675" };
const AXIS = { fixedrange: true, zeroline: false, gridcolor: "#eceef2", ticklabelstandoff: 3 };
const TICK_STEPS_S = [0.2, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400, 432000];

function clock(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded - 60 * minutes).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return minutes < 60 && durationS < 3600
    ? `${minutes}:${rest}`
    : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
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
  const labelS = TICK_STEPS_S.find((step) => (step * widthPx) / (range[1] - range[0]) >= 56) ?? TICK_STEPS_S.at(-1);
  const tickvals = multiples(lineS ?? labelS, range);
  const isLabelled = (time) => Math.abs(time / labelS - Math.round(time / labelS)) < 1e-6;
  const ticktext = tickvals.map((time) => (isLabelled(time) ? clock(time, labelS < 1 ? 1 : 0) : ""));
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
