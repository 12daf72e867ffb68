// Draws the page, and moves the trace as the reader asks.

const SHORTEST_SPAN_S = 0.4;
const STILL = { staticPlot: true };
const ZOOMABLE = { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false };

const all = (selector) => [...document.querySelectorAll(selector)];
const trace = document.getElementById("trace");
const usualSpanS = () => (isNarrow() ? 3 : 10);
let view; // what is drawn
let wanted; // the range last asked for
let placeS; // the middle of the last view that was not the whole recording, to which zooming in returns

function fitted(startS, spanS) {
  const span = Math.min(Math.max(spanS, SHORTEST_SPAN_S), durationS);
  const start = Math.min(Math.max(startS, 0), durationS - span);
  return [start, start + span];
}

async function show(startS, spanS) {
  const range = (wanted = fitted(startS, spanS));
  if (spanS < durationS) placeS = (range[0] + range[1]) / 2;
  const loaded = await loadView(range);
  if (range !== wanted) return;
  view = loaded;
  await drawTrace();
}

// The address keeps the view, for a reload or a bookmark.
async function go(startS, spanS) {
  await show(startS, spanS);
  history.replaceState(null, "", `#at=${+placeS.toFixed(3)}&span=${+wantedSpan().toFixed(3)}`);
}

// Show the strip or the time that the address names, if it names one.
function followAddress() {
  const strip = document.querySelector("figure:target svg")?.dataset;
  const asked = new URLSearchParams(location.hash.slice(1));
  const middleS = strip ? Number(strip.start) + strip.seconds / 2 : parseFloat(asked.get("at"));
  if (!Number.isFinite(middleS)) return undefined;
  const spanS = parseFloat(asked.get("span")) || usualSpanS();
  placeS = middleS;
  return show(middleS - spanS / 2, spanS);
}

const wantedSpan = () => wanted[1] - wanted[0];
const move = (screens) => go(wanted[0] + screens * wantedSpan(), wantedSpan());
const zoom = (spanS, middleS = placeS) => go(Math.max(middleS - spanS / 2, 0), spanS);

function drawTrace() {
  const [startS, endS] = view.range;
  const heights = view.rows.length > 2 ? { raw: 150, amplitude: 40, artifact: 110, ecg: 170 } : { raw: 170, ecg: 210 };
  const drawn = drawPaper(trace, view, view.rows.map((row) => heights[row.name] * (isNarrow() ? 0.75 : 1)), ZOOMABLE);
  document.getElementById("position").value = `${clock(startS)} to ${clock(endS)}`;
  for (const button of all("[data-span]")) {
    const spanS = Number(button.dataset.span);
    button.hidden = spanS >= durationS && Number.isFinite(spanS);
    button.ariaPressed = Math.abs(Math.min(spanS, durationS) - (endS - startS)) < 1e-6;
  }
  for (const button of all("[data-move]")) {
    button.disabled = button.dataset.move < 0 ? startS <= 0 : endS >= durationS - 1e-6;
  }
  frameView();
  return drawn;
}

// Shade the trace's part of each chart that spans the recording.
function frameView() {
  const [startS, endS] = view.range;
  for (const frame of all(".window")) {
    const pxPerS = plotWidth(frame.parentElement) / durationS;
    const [left, width] = [MARGIN.l + startS * pxPerS, (endS - startS) * pxPerS];
    const place = { left, width, top: MARGIN.t, bottom: MARGIN.b };
    for (const [side, px] of Object.entries(place)) frame.style[side] = `${px}px`;
    frame.hidden = endS - startS >= durationS;
  }
}

function drawChart(element, { data: traces, layout, plotHeight, overTime }) {
  const margin = overTime ? MARGIN : { ...MARGIN, b: 42 };
  const full = { ...structuredClone(layout), ...baseLayout(element, plotHeight, margin) };
  for (const name of ["xaxis", "yaxis", "yaxis2"]) {
    full[name] = { ...AXIS, ...full[name], title: { ...full[name]?.title, font: FONT } };
  }
  if (overTime) Object.assign(full.xaxis, timeAxis([0, durationS], plotWidth(element)));
  Plotly.react(element, traces, full, STILL);
}

function drawCharts() {
  for (const [id, chart] of Object.entries(data.charts)) drawChart(document.getElementById(id), chart);
}

function drawAll() {
  drawCharts();
  return drawTrace();
}

function revealTrace() {
  const { top, bottom } = trace.getBoundingClientRect();
  if (top < 0 || bottom > innerHeight) document.getElementById("viewer").scrollIntoView();
}

function listen() {
  trace.on("plotly_relayout", ({ "xaxis.range[0]": startS, "xaxis.range[1]": endS }) => {
    if (endS > startS) go(startS, endS - startS);
  });
  trace.on("plotly_doubleclick", () => zoom(4 * wantedSpan()));
  document.addEventListener("click", (event) => {
    const target = event.target.closest("[data-move], [data-span], [data-start], .over-time, a[href^='#at=']");
    if (!target) return;
    const { move: screens, span, start, seconds } = target.dataset;
    if (screens) return move(Number(screens));
    if (span) return zoom(Math.min(Number(span), durationS));
    if (start) zoom(usualSpanS(), Number(start) + seconds / 2);
    else if (!target.href) {
      const share = (event.clientX - target.getBoundingClientRect().left - MARGIN.l) / plotWidth(target);
      zoom(wantedSpan() < durationS ? wantedSpan() : usualSpanS(), share * durationS);
    }
    if (target.id !== "rate") setTimeout(revealTrace); // after a link has been followed, so that Back returns to it
  });
  addEventListener("hashchange", followAddress);
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "ArrowLeft" || event.key === "ArrowRight") move(event.key === "ArrowLeft" ? -0.5 : 0.5);
    if (["+", "=", "-"].includes(event.key)) zoom(wantedSpan() * (event.key === "-" ? 2 : 0.5));
  });
  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(drawAll, 150);
  });
  for (const name of ["beforeprint", "afterprint"]) {
    addEventListener(name, () => {
      document.body.classList.toggle("paper", name === "beforeprint");
      drawCharts();
    });
  }
}

async function start() {
  await unpackEvents();
  const [startS, endS] = data.view;
  placeS = startS;
  await (followAddress() ?? show(startS, endS === null ? usualSpanS() : endS - startS));
  listen();
  drawCharts();
  for (const [id, chart] of Object.entries(data.charts)) {
    if (!chart.overTime) continue;
    document.getElementById(id).classList.add("over-time");
    document.getElementById(id).append(Object.assign(document.createElement("div"), { className: "window" }));
  }
  frameView();
  document.body.dataset.ready = "true";
}

start();
