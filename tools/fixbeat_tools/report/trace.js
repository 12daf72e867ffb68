// Signals on ECG paper, a row for each, with beats, compressions, marks and alarms.

const PAPER = { ground: "#fffaf8", bold: "#f0b3ae", fine: "#fbe4e0" };
const SQUARE_S = 0.2;
const SQUARES_MV = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500];
const leastFill = () => (isNarrow() ? 0.35 : 0.18); // of a row's height; a smaller signal gets a finer scale
const TITLE_PX = 24;
const LANE_PX = 15;
const LEAST_LANES = 2; // kept free, so that the page seldom jumps
const LEAST_BAND_PX = 3;
const MOST_MARKS = 250;

async function loadView(range) {
  const rows = await Promise.all(data.signals.map(async (one) => ({ ...one, ...(await excerpt(one, range)) })));
  return { range, rows };
}

// The range of a row. On ruled paper a large square is 0.5 mV unless the signal is too large or too small for that.
function scaleOf(row, heightPx, squarePx) {
  if (row.name === "amplitude") return { range: [-0.1, 1.15], dtick: 1 };
  const values = row.y.filter(Number.isFinite).sort((a, b) => a - b);
  const spikes = squarePx ? 0 : Math.floor(values.length / 200);
  const [low, high] = values.length ? [values[spikes], values.at(-1 - spikes)] : [0, 0];
  const needed = Math.max(1.3 * (high - low), 0.4);
  const squares = squarePx ? heightPx / squarePx : 6;
  const fits = SQUARES_MV.filter((mv) => mv * squares >= needed);
  const dtick = squarePx && fits.includes(0.5) && needed > Math.max(0.6, leastFill() * 0.5 * squares) ? 0.5 : (fits[0] ?? SQUARES_MV.at(-1));
  const span = squarePx ? dtick * squares : needed;
  const bottom = (low + high) / 2 - 0.46 * span;
  return { range: [bottom, bottom + span], dtick, ticklabelstep: heightPx / squares < 18 ? 2 : 1 };
}

function beatMarks(row, range, yaxis, topMv) {
  const kinds = events.beats.map((kind) => ({ ...kind, samples: within(kind.samples, range) }));
  const total = kinds.reduce((sum, kind) => sum + kind.samples.length, 0);
  return kinds
    .filter((kind) => row.at && kind.samples.length && (kind.kind === "N" ? total : kind.samples.length) <= MOST_MARKS)
    .flatMap(({ samples, colour, kind }) => {
      const common = { x: samples.map((sample) => sample / data.fs), yaxis, hoverinfo: "skip" };
      const dots = { ...common, y: samples.map(row.at), mode: "markers", marker: { color: colour, size: 5 } };
      const letters = { ...common, y: samples.map(() => topMv), mode: "text", text: kind };
      if (total > MOST_MARKS / 4) return [dots];
      return [dots, { ...letters, textposition: "bottom center", textfont: { color: colour } }];
    });
}

function compressionMarks(range, yaxis, bottomMv) {
  const x = within(events.compressions, range).map((sample) => sample / data.fs);
  const marker = { color: "#00796b", size: 8, symbol: "triangle-up" };
  const marks = { x, y: x.map(() => bottomMv), yaxis, mode: "markers", marker, cliponaxis: false, hoverinfo: "skip" };
  return x.length && x.length <= MOST_MARKS ? [marks] : [];
}

function wearerMarks([startS, endS], yaxis, [bottomMv, topMv]) {
  const times = data.marks.times.filter((time) => time >= startS && time <= endS);
  const [x, y] = [times.flatMap((time) => [time, time, null]), times.flatMap(() => [bottomMv, topMv, null])];
  const line = { color: data.marks.colour, width: 1.5, dash: "dash" };
  return times.length ? [{ x, y, yaxis, mode: "lines", line, hoverinfo: "skip" }] : [];
}

// Each kind of alarm in the range, with its spans cut to fit, at least `leastS` long, and joined where they touch.
function alarmsWithin([startS, endS], leastS) {
  const kinds = data.alarms.map((kind) => {
    const spans = [];
    for (const [first, last] of kind.spans.filter((span) => span[0] < endS && span[1] > startS)) {
      const from = spans.length && first <= spans.at(-1)[1] ? spans.pop()[0] : Math.max(first, startS);
      spans.push([from, Math.min(Math.max(last, first + leastS), endS)]);
    }
    return { ...kind, spans };
  });
  return kinds.filter((kind) => kind.spans.length);
}

// A named lane under the paper for each kind of alarm. `lane` is one lane's share of the plot's height.
function addAlarms(layout, [startS, endS], kinds, lanes, lane) {
  for (const [index, { name, colour, spans }] of kinds.entries()) {
    const [top, bottom] = [(lanes - index) * lane, (lanes - index - 0.9) * lane];
    const path = spans.map(([first, last]) => `M${first},${top}H${last}V${bottom}H${first}Z`).join("");
    layout.shapes.push({ type: "path", path, yref: "paper", fillcolor: colour, opacity: 0.3, line: { width: 0 } });
    const isLate = spans[0][0] > (startS + endS) / 2;
    layout.annotations.push({
      ...{ text: `<b>${name}</b>`, font: { color: "#1b1b1f", size: 10 }, showarrow: false, yref: "paper" },
      ...{ x: spans[0][isLate ? 1 : 0], xanchor: isLate ? "right" : "left", y: (top + bottom) / 2, yanchor: "middle" },
    });
  }
}

function drawPaper(element, { range, rows }, heightsPx, config) {
  const widthPx = plotWidth(element);
  const alarms = alarmsWithin(range, (LEAST_BAND_PX * (range[1] - range[0])) / widthPx);
  const lanes = Math.max(alarms.length, Math.min(data.alarms.length, LEAST_LANES));
  const squareWidthPx = (SQUARE_S * widthPx) / (range[1] - range[0]);
  const squarePx = squareWidthPx >= 9 && squareWidthPx <= 110 ? squareWidthPx : 0;
  const fine = (dtick) => ({ showgrid: squarePx >= 12, dtick: dtick / 5, gridcolor: PAPER.fine, gridwidth: 0.6 });
  const totalPx = heightsPx.reduce((sum, height) => sum + height + TITLE_PX, lanes * LANE_PX);
  const grid = { ...AXIS, gridcolor: squarePx ? PAPER.bold : PAPER.fine, gridwidth: 0.8 };
  const layout = {
    ...baseLayout(element, totalPx, { ...MARGIN, t: 0 }),
    ...{ plot_bgcolor: PAPER.ground, hovermode: "closest", shapes: [], annotations: [] },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must still scroll the page
    xaxis: {
      ...grid,
      ...timeAxis(range, widthPx, squarePx ? SQUARE_S : undefined),
      ...{ minor: fine(SQUARE_S), fixedrange: false, anchor: "free", position: 0 },
    },
  };
  const traces = [];
  let topPx = totalPx;
  for (const [index, row] of rows.entries()) {
    const [suffix, heightPx] = [index ? index + 1 : "", heightsPx[index]];
    const [yaxis, yref, isMv] = [`y${suffix}`, `y${suffix} domain`, row.name !== "amplitude"];
    const scale = scaleOf(row, heightPx, squarePx);
    topPx -= TITLE_PX;
    const domain = [(topPx - heightPx) / totalPx, topPx / totalPx];
    topPx -= heightPx;
    const minor = isMv ? fine(scale.dtick) : {};
    layout[`yaxis${suffix}`] = { ...grid, ...scale, domain, minor, title: { text: isMv ? "mV" : "", font: FONT } };
    const caption = { xref: "paper", yref, y: 1, yanchor: "bottom", showarrow: false, borderpad: 0 };
    layout.annotations.push({ ...caption, x: 0, text: `<b>${row.title}</b>`, font: { color: row.colour } });
    const ruling = `${isNarrow() ? "" : "large "}square: ${SQUARE_S} s × ${scale.dtick} mV`;
    if (squarePx && isMv) layout.annotations.push({ ...caption, x: 1, text: ruling });
    const line = { color: row.colour, width: row.x.length > 2 && row.x[0] === row.x[1] ? 1 : 1.3, simplify: false };
    const hovertemplate = `%{x:.3f} s from the start, %{y:.3f}${isMv ? " mV" : ""}<extra></extra>`;
    traces.push({ x: row.x, y: row.y, yaxis, mode: "lines", line, hovertemplate });
    if (row.name === "raw") traces.push(...compressionMarks(range, yaxis, scale.range[0]));
    const topMv = scale.range[1] - (3 * (scale.range[1] - scale.range[0])) / heightPx;
    if (row.name === "ecg") traces.push(...beatMarks(row, range, yaxis, topMv), ...wearerMarks(range, yaxis, scale.range));
  }
  addAlarms(layout, range, alarms, lanes, LANE_PX / totalPx);
  return Plotly.react(element, traces, layout, config);
}
