// Draws the page, and moves the trace as the reader asks.

const SHORTEST_SPAN_S = 0.4;
const BEFORE_ALARM = 0.6; // of the view: an alarm is decided some seconds into its rhythm
const STRIP_PX = 110;
const STILL = { staticPlot: true };
const ZOOMABLE = { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false };

const all = (selector) => [...document.querySelectorAll(selector)];
const trace = document.getElementById("trace");
const usualSpanS = () => (isNarrow() ? 3 : 10);
const aroundAlarm = (startS) => [startS - BEFORE_ALARM * usualSpanS(), usualSpanS()];
const strips = new Map();
let view; // what is drawn
let wanted; // the range last asked for

function fitted(startS, spanS) {
  const span = Math.min(Math.max(spanS, SHORTEST_SPAN_S), durationS);
  const start = Math.min(Math.max(startS, 0), durationS - span);
  return [start, start + span];
}

async function show(startS, spanS) {
  const range = (wanted = fitted(startS, spanS));
  const loaded = await loadView(data.signals, range, data.alarms);
  if (range !== wanted) return;
  view = loaded;
  await drawTrace();
}

const wantedSpan = () => wanted[1] - wanted[0];
const move = (screens) => show(wanted[0] + screens * wantedSpan(), wantedSpan());
const zoom = (spanS, middleS = (wanted[0] + wanted[1]) / 2) => show(middleS - spanS / 2, spanS);

function drawTrace() {
  const [startS, endS] = view.range;
  const heights = view.rows.length > 2 ? { raw: 150, amplitude: 40, artifact: 110, ecg: 170 } : { raw: 170, ecg: 210 };
  const drawn = drawPaper(trace, view, view.rows.map((row) => heights[row.name] * (isNarrow() ? 0.75 : 1)), ZOOMABLE);
  document.getElementById("position").value = `${clock(startS, 1)} to ${clock(endS, 1)}`;
  for (const button of all("[data-span]")) {
    const spanS = Number(button.dataset.span);
    button.hidden = spanS >= durationS && Number.isFinite(spanS);
    button.ariaPressed = Math.abs(Math.min(spanS, durationS) - (endS - startS)) < 1e-6;
  }
  for (const button of all("[data-move]")) {
    button.disabled = button.dataset.move < 0 ? startS <= 0 : endS >= durationS - 1e-6;
  }
  for (const frame of all(".window")) {
    const pxPerS = plotWidth(frame.parentElement) / durationS;
    const [left, width] = [MARGIN.l + startS * pxPerS, (endS - startS) * pxPerS];
    const place = { left, width, top: MARGIN.t, bottom: MARGIN.b };
    for (const [side, px] of Object.entries(place)) frame.style[side] = `${px}px`;
    frame.hidden = endS - startS >= durationS;
  }
  return drawn;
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
  for (const [element, strip] of strips) drawPaper(element, strip, [STRIP_PX], STILL);
  return drawTrace();
}

function revealTrace() {
  const { top, bottom } = trace.getBoundingClientRect();
  if (top < 0 || bottom > innerHeight) document.getElementById("viewer").scrollIntoView();
}

function listen() {
  trace.on("plotly_relayout", ({ "xaxis.range[0]": startS, "xaxis.range[1]": endS }) => {
    if (endS > startS) show(startS, endS - startS);
  });
  trace.on("plotly_doubleclick", () => zoom(4 * wantedSpan()));
  document.addEventListener("click", (event) => {
    const target = event.target.closest("[data-move], [data-span], [data-start], .over-time");
    if (!target) return;
    const { move: screens, span, start } = target.dataset;
    if (screens) return move(Number(screens));
    if (span) return zoom(Math.min(Number(span), durationS));
    if (start) show(...aroundAlarm(start));
    else {
      const share = (event.clientX - target.getBoundingClientRect().left - MARGIN.l) / plotWidth(target);
      zoom(wantedSpan() < durationS ? wantedSpan() : usualSpanS(), share * durationS);
    }
    if (target.id !== "rate") revealTrace();
  });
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
      drawAll();
    });
  }
}

async function start() {
  await unpackEvents();
  drawCharts();
  for (const [id, chart] of Object.entries(data.charts)) {
    if (!chart.overTime) continue;
    document.getElementById(id).classList.add("over-time");
    document.getElementById(id).append(Object.assign(document.createElement("div"), { className: "window" }));
  }
  const [startS, endS] = data.view;
  await show(startS, endS === null ? usualSpanS() : endS - startS);
  listen();
  const cleaned = data.signals.filter((signal) => signal.name === "ecg");
  for (const element of all(".strip")) {
    const alarms = data.alarms.filter((alarm) => alarm.kind === element.dataset.kind);
    strips.set(element, await loadView(cleaned, fitted(...aroundAlarm(element.dataset.start)), alarms));
    await drawPaper(element, strips.get(element), [STRIP_PX], STILL);
  }
  document.body.dataset.ready = "true";
}

start();
