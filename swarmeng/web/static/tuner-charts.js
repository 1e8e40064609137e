// The tuner's charts. Each has a layout whose axes are fixed, the traces of any design, and its guides.

import { asText } from "./plot.js";

const PINNED = ["#e69f00", "#009e73", "#b8659b", "#56b4e9", "#c23b00", "#1a1a1a", "#6e6e6e"]; // as in the comparison
export const COLOURS = { design: "#0b4f8a", unstable: "#c23b00", baseline: "#a9b4c0", pinned: PINNED };
const GUIDE = { color: "#6e6e6e", width: 1, dash: "dot" };
const MARK = "#0a6b45";
const SETTLING_BAND = 0.02;
const HEADROOM = { below: 0.15, above: 0.35 }; // of a response's range, for a livelier design
const RUNAWAY = 3; // times the step: an unstable response sets the axes until it passes this
const TIME_UNITS = [
  { from: 18000, seconds: 3600, symbol: "h" },
  { from: 1200, seconds: 60, symbol: "min" },
  { from: 0.2, seconds: 1, symbol: "s" },
  { from: 2e-4, seconds: 1e-3, symbol: "ms" },
  { from: 0, seconds: 1e-6, symbol: "µs" },
];
const MAGNITUDES = [-40, 40]; // dB, at most
const FAR_FROM_ORIGIN = 40; // dB: a Nyquist curve is not drawn beyond it

const axis = (title, range, more) => ({
  title: { text: asText(title), standoff: 4, font: { size: 11 } },
  range,
  gridcolor: "#eceff3",
  zerolinecolor: "#c5ccd4",
  linecolor: "#c5ccd4",
  showline: true,
  exponentformat: "e",
  ...more,
});

const LAYOUT = {
  margin: { l: 50, r: 8, t: 4, b: 34 },
  font: { family: "system-ui, sans-serif", size: 11, color: "#333" },
  showlegend: false,
  hovermode: "closest",
};

// Two plots, one above the other, on one x axis.
const stacked = (x, top, bottom, split) => ({
  ...LAYOUT,
  xaxis: { ...x, anchor: "y2" },
  yaxis: { ...top, domain: [split + 0.03, 1] },
  yaxis2: { ...bottom, domain: [0, split - 0.03] },
});

const guide = (x, y, more) => ({ x, y, mode: "lines", line: GUIDE, hoverinfo: "skip", ...more });

const curve = (x, y, { name, line }, hover, more) => ({ x, y, mode: "lines", name: asText(name), line: { ...line, simplify: false }, hovertemplate: hover, ...more });

// A margin, as a bar with its size written at its second end.
const mark = (x, y, text, textposition, more) => ({
  x,
  y,
  text: ["", text],
  textposition,
  mode: "lines+markers+text",
  line: { color: MARK, width: 2 },
  marker: { color: MARK, size: 5 },
  textfont: { color: MARK, size: 11 },
  hoverinfo: "skip",
  ...more,
});

function roomyRange(values) {
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values);
  const size = high - low || 1;
  const { below, above } = HEADROOM;
  return high >= -low ? [low - below * size, high + above * size] : [low - above * size, high + below * size];
}

export function responseChart(name, panel, views) {
  const span = views[0].frame[name];
  const unit = TIME_UNITS.find(({ from }) => span >= from);
  const target = name === "setpoint" ? panel.setpoint : 0;
  const ends = [0, span / unit.seconds];

  function range(...signals) {
    const values = views.flatMap(({ stable, responses }) => {
      const leaves = responses.setpoint.output.findIndex((y) => Math.abs(y) > RUNAWAY * Math.abs(panel.setpoint));
      const end = stable || leaves < 0 ? undefined : leaves;
      return signals.flatMap((signal) => responses[name][signal].slice(0, end));
    });
    return roomyRange(signals.includes("output") ? [...values, target] : values);
  }

  const { output, control } = panel.labels[name];
  const band = [1 - SETTLING_BAND, 1 + SETTLING_BAND].map((share) => share * target);
  const hover = `%{y:.4g} at %{x:.4g} ${unit.symbol}`;
  const ranges = { output: range("output", "low", "high"), control: range("control") };
  return {
    layout: stacked(axis(`Time (${unit.symbol})`, ends), axis(output, ranges.output), axis(control, ranges.control, { nticks: 4 }), 0.34),
    holds: (view) => Object.entries(ranges).every(([signal, [low, high]]) => view.responses[name][signal].every((y) => y >= low && y <= high)),
    guides: () => [
      guide([...ends, ends[1], ends[0]], [band[0], band[0], band[1], band[1]], { fill: "toself", fillcolor: "#e4e8ed", line: { width: 0 } }),
      guide(ends, [target, target]),
    ],
    traces(view, style) {
      const response = view.responses[name];
      const time = response.time.map((seconds) => seconds / unit.seconds);
      const traces = [curve(time, response.output, style, hover), curve(time, response.control, style, hover, { yaxis: "y2" })];
      if (!style.live || panel.plants === 1) return traces;
      const outline = [...response.low, ...response.high.toReversed()];
      const envelope = guide([...time, ...time.toReversed()], outline, { fill: "toself", fillcolor: "rgba(11, 79, 138, 0.16)", line: { width: 0 } });
      return [envelope, ...traces];
    },
  };
}

const phaseMargin = ({ phase }) => `PM ${Math.abs((((phase % 360) + 360) % 360) - 180).toFixed(0)}°`;
const gainMargin = ({ magnitude }) => `GM ${Math.abs(magnitude).toFixed(1)} dB`;

// An unstable loop has no margins.
const crossovers = ({ stable, loop }) => (stable ? [loop.gain_crossover, loop.phase_crossover] : []);

export function bodeChart(views) {
  const { frame, loop } = views[0];
  const ends = [loop.omega[0] ?? frame.lowest, loop.omega.at(-1) ?? frame.highest];
  const magnitudes = [Math.max(Math.min(-20, ...loop.magnitude), MAGNITUDES[0]), Math.min(Math.max(20, ...loop.magnitude), MAGNITUDES[1])];
  const phases = [-290, Math.min(Math.max(-90, ...loop.phase), 180) + 30];
  return {
    layout: stacked(
      axis("Frequency (rad/s)", ends.map(Math.log10), { type: "log", dtick: 1 }),
      axis("Gain (dB)", magnitudes, { nticks: 5 }),
      axis("Phase (°)", phases, { dtick: 90, zeroline: false }),
      0.5,
    ),
    guides: () => [guide(ends, [-180, -180], { yaxis: "y2" })],
    traces(view, style) {
      const { omega, magnitude, phase } = view.loop;
      const traces = [
        curve(omega, magnitude, style, "%{y:.1f} dB at %{x:.3g} rad/s"),
        curve(omega, phase, style, "%{y:.1f}° at %{x:.3g} rad/s", { yaxis: "y2" }),
      ];
      if (!style.live) return traces;
      const [gain, axial] = crossovers(view);
      return [
        ...traces,
        gain ? mark([gain.omega, gain.omega], [gain.phase, -180], phaseMargin(gain), "bottom left", { yaxis: "y2" }) : mark([], [], "", "bottom left", { yaxis: "y2" }),
        axial ? mark([axial.omega, axial.omega], [axial.magnitude, 0], gainMargin(axial), "top center") : mark([], [], "", "top center"),
      ];
    },
  };
}

function point({ magnitude, phase }) {
  if (magnitude > FAR_FROM_ORIGIN) return [null, null];
  const radius = 10 ** (magnitude / 20);
  const angle = (phase * Math.PI) / 180;
  return [radius * Math.cos(angle), radius * Math.sin(angle)];
}

const columns = (points) => [points.map(([x]) => x), points.map(([, y]) => y)];

function circle(centre, radius) {
  const degrees = Array.from({ length: 73 }, (_, index) => 5 * index);
  return columns(degrees.map((phase) => point({ magnitude: 0, phase })).map(([x, y]) => [centre + radius * x, radius * y]));
}

export function nyquistChart() {
  return {
    layout: { ...LAYOUT, xaxis: axis("Real part of L", [-2.2, 1.2]), yaxis: axis("Imaginary part of L", [-1.8, 1.1], { scaleanchor: "x" }) },
    guides: () => [guide(...circle(0, 1)), guide([-1], [0], { mode: "markers", marker: { symbol: "cross-thin-open", size: 9, color: "#1a1a1a" } })],
    traces(view, style) {
      const { omega, magnitude, phase } = view.loop;
      const points = omega.map((_, index) => point({ magnitude: magnitude[index], phase: phase[index] }));
      const loop = curve(...columns(points), style, "%{x:.3g}, %{y:.3g} at %{customdata:.3g} rad/s", { customdata: omega });
      if (!style.live) return [loop];
      const [gain, axial] = crossovers(view);
      const limit = view.ms_limit ? circle(-1, 1 / view.ms_limit) : [[], []];
      return [
        guide(...limit, { fill: "toself", fillcolor: "rgba(194, 59, 0, 0.07)", line: { color: COLOURS.unstable, width: 1, dash: "dash" } }),
        loop,
        gain ? mark(...columns([[0, 0], point(gain)]), phaseMargin(gain), "bottom right") : mark([], [], "", "bottom right"),
        axial ? mark(...columns([point(axial), [-1, 0]]), gainMargin(axial), "top center") : mark([], [], "", "top center"),
      ];
    },
  };
}
