// The search as it goes: the bar, the plot of the best cost so far, and the log.

import { byId } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [80, 690, 24, 155];
const LOG_LINES = 1000;

const short = (value, digits = 3) => {
  if (value === null) return "n/a";
  const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
  return plain ? String(Number(value.toPrecision(digits))) : value.toExponential(digits - 1);
};

function add(svg, tag, attributes, text = "") {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  svg.append(element);
}

// A run may hold several searches, and the one under way is shown.
function latestSearch(updates) {
  const points = updates.filter((update) => update.best !== null);
  const start = points.findLastIndex(
    (point, index) => index === 0 || point.label !== points[index - 1].label || point.done < points[index - 1].done,
  );
  return points.slice(start);
}

function drawConvergence(svg, updates) {
  const points = latestSearch(updates);
  svg.replaceChildren();
  svg.toggleAttribute("hidden", points.length === 0);
  if (points.length === 0) return;

  const costs = points.map((point) => point.best);
  const positive = costs.filter((cost) => cost > 0);
  const floor = Math.min(...positive);
  const logarithmic = Math.min(...costs) >= 0 && Math.max(...costs) > 30 * floor;
  const scaled = costs.map((cost) => (logarithmic ? Math.log10(Math.max(cost, floor)) : cost));
  const low = Math.min(...scaled);
  const span = Math.max(...scaled) - low || Math.abs(low) / 10 || 1;
  const evaluations = Math.max(points.at(-1).done, 1);

  for (const share of [0, 1 / 3, 2 / 3, 1]) {
    const [x, y] = [LEFT + share * (RIGHT - LEFT), BOTTOM - share * (BOTTOM - TOP)];
    const level = low + share * span;
    add(svg, "line", { x1: LEFT, x2: RIGHT, y1: y, y2: y });
    add(svg, "text", { x: LEFT - 6, y: y + 4, "text-anchor": "end" }, logarithmic ? short(10 ** level, 2) : short(level, 5));
    add(svg, "text", { x, y: BOTTOM + 15, "text-anchor": "middle" }, Math.round(share * evaluations).toLocaleString("en"));
  }
  add(svg, "text", { x: LEFT, y: 13, "font-weight": 600 }, `${points[0].label}: best so far`);
  add(svg, "text", { x: (LEFT + RIGHT) / 2, y: BOTTOM + 31, "text-anchor": "middle" }, "Cost evaluations");
  const corners = points.map((point, index) => [
    LEFT + (point.done / evaluations) * (RIGHT - LEFT),
    BOTTOM - ((scaled[index] - low) / span) * (BOTTOM - TOP),
  ]);
  add(svg, "polyline", { points: [corners[0], ...corners].join(" ") });
}

function writeLog(log, updates) {
  const steps = updates.filter((update) => update.iteration !== null).slice(-LOG_LINES);
  const line = ({ iteration, best, x }) =>
    `iteration ${String(iteration).padStart(5)}  best ${short(best, 8).padEnd(15)} at (${x.map((value) => short(value, 6)).join(", ")})`;
  log.textContent = steps.map(line).join("\n");
  log.hidden = steps.length === 0;
  log.scrollTop = log.scrollHeight;
}

export function showProgress(updates) {
  const latest = updates.at(-1);
  if (latest?.total) Object.assign(byId("progress"), { max: latest.total, value: latest.done });
  else byId("progress").removeAttribute("value");
  drawConvergence(byId("convergence"), updates);
  if (byId("log")) writeLog(byId("log"), updates);
}
