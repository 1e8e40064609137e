// A file's plot, as plotly's data and layout.

import { asText } from "./plot.js";

export const MARGIN = { l: 56, r: 12, t: 0, b: 40 }; // px. They are fixed, so that a pointer's place gives its time.
const TITLE_HEIGHT = 22;
const PANEL_HEIGHTS = { alone: 230, used: 125, unused: 72 };
const PLAN_HEIGHT = 260;
const LEGEND_ROW = 20;
const LEGEND_ENTRY = { symbol: 45, character: 7 };
const MOST_IN_LEGEND = 12;
const BLUE = "#0b4f8a";
const COLOURS = [BLUE, "#d9730d", "#0a6b45", "#b0306a", "#56b4e9", "#7a4b00", "#7b5cc4", "#c9a800", "#17212b", "#00a3a3"];
const AXIS = { gridcolor: "#e6eaef", zeroline: false, linecolor: "#86909b", showline: true, automargin: false };
const BASE = { font: { family: "system-ui, sans-serif", size: 11, color: "#17212b" }, hovermode: "closest" };

const STYLES = {
  line: { mode: "lines", line: { width: 1.3, color: BLUE } },
  steps: { mode: "lines", line: { width: 1.5, shape: "hv", color: "#d9730d" } },
  target: { mode: "lines", line: { width: 1.2, shape: "hv", dash: "dash", color: "#b0306a" } },
  unused: { mode: "lines", line: { width: 1, color: "#6b7682" } },
  points: { mode: "markers", marker: { size: 4 } },
  places: { mode: "markers+text", marker: { size: 10, symbol: "triangle-up" }, textposition: "top center", cliponaxis: false },
};

// `place` is that of a series within its panel.
const trace = ({ name, x, y, style, labels }, place) => ({
  ...structuredClone(STYLES[style]),
  marker: { ...STYLES[style].marker, color: COLOURS[place % COLOURS.length] },
  type: "scatter",
  name: asText(name),
  x,
  y,
  text: labels.map(asText),
});

// The points within a range, so that the vertical axis suits them.
function within(series, [low, high]) {
  const inside = (_, place) => series.x[place] >= low && series.x[place] <= high;
  return { ...series, x: series.x.filter(inside), y: series.y.filter(inside) };
}

export function planFigure({ panels, x_title, y_title, aspect }) {
  const layout = {
    ...BASE,
    height: PLAN_HEIGHT,
    margin: { ...MARGIN, t: TITLE_HEIGHT },
    showlegend: false,
    xaxis: { ...AXIS, title: { text: x_title } },
    yaxis: { ...AXIS, title: { text: y_title }, scaleanchor: "x", scaleratio: aspect, automargin: true },
  };
  return { data: panels[0].series.map(trace), layout };
}

function panelHeight({ series }, count) {
  if (count === 1) return PANEL_HEIGHTS.alone;
  return series[0].style === "unused" && count > 3 ? PANEL_HEIGHTS.unused : PANEL_HEIGHTS.used;
}

// Only several series of points, as of anchors, have a legend.
function legendHeight({ series }, width) {
  const names = series.filter(({ style }) => style === "points").map(({ name }) => name);
  if (names.length < 2 || names.length > MOST_IN_LEGEND) return 0;
  const entry = LEGEND_ENTRY.symbol + LEGEND_ENTRY.character * Math.max(...names.map((name) => name.length));
  const inRow = Math.max(Math.floor((width - MARGIN.l - MARGIN.r) / entry), 1);
  return LEGEND_ROW * Math.ceil(names.length / inRow);
}

// Panels above one another over `range`, for a plot of `width` pixels.
export function panelsFigure({ panels, x_title }, range, width) {
  const heights = panels.map((panel) => panelHeight(panel, panels.length));
  const total = heights.reduce((sum, height) => sum + height);
  const top = legendHeight(panels[0], width);
  const layout = {
    ...BASE,
    height: top + total + MARGIN.b,
    margin: { ...MARGIN, t: top, autoexpand: false },
    dragmode: false,
    showlegend: top > 0,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant", itemclick: false, itemdoubleclick: false },
    xaxis: { ...AXIS, title: { text: x_title }, range: [...range], fixedrange: true, anchor: "free", position: 0, exponentformat: "none" },
    annotations: [],
  };
  const data = [];
  let above = 0;
  panels.forEach((panel, place) => {
    const number = place ? place + 1 : "";
    const domain = [1 - (above + heights[place]) / total, 1 - (above + TITLE_HEIGHT) / total].map((end) => Math.max(end, 0));
    above += heights[place];
    layout[`yaxis${number}`] = { ...AXIS, domain, fixedrange: true, nticks: 5 };
    const position = { xref: "paper", yref: "paper", x: 0, y: domain[1], xanchor: "left", yanchor: "bottom" };
    layout.annotations.push({ ...position, text: asText(panel.title), showarrow: false, font: { size: 12 } });
    data.push(...panel.series.map((series, order) => ({ ...trace(within(series, range), order), yaxis: `y${number}` })));
  });
  return { data, layout };
}
