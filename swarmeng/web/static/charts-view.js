// One chart at a time, with its title and caption, laid out for the width that it has.

import { request } from "./bench.js";
import { Chooser } from "./charts-chooser.js";
import { element } from "./dom.js";
import { loadPlotly, plot } from "./plot.js";

const NARROW_PX = 560;
const ABOVE_PX = 290; // of the window, for the headings and the verdict
const LEAST_SHARE = 0.8; // of its height, to which a chart may shrink to fit under them
// For the room that the legend takes.
const LEGEND = { rowPx: 22, symbolPx: 50, letterPx: 6.5 };
const THINNED = " Long series are thinned, and keep their peaks.";
const CONFIG = { responsive: false, doubleClick: "reset", plotGlPixelRatio: devicePixelRatio };
const LINE = { x: [0, 1], y: [0, 1], z: [0, 1] };
// One of each type of trace that a scene has.
const SAMPLE_SCENE = [
  { type: "scatter3d", ...LINE, mode: "lines+markers+text", text: ["1", "2"] },
  { type: "surface", z: [LINE.x, LINE.x], showscale: false },
  { type: "cone", ...LINE, u: LINE.x, v: LINE.y, w: LINE.z, showscale: false },
];

let webgl = null;

export function hasWebgl() {
  if (webgl === null) {
    const context = document.createElement("canvas").getContext("webgl");
    context?.getExtension("WEBGL_lose_context")?.loseContext();
    webgl = Boolean(context);
  }
  return webgl;
}

// plotly lays a legend that needs several rows out in columns of one width.
function legendHeight(data, width) {
  const widths = data.filter((trace) => trace.showlegend).map(({ name }) => LEGEND.symbolPx + LEGEND.letterPx * name.length);
  if (!widths.length) return 0;
  if (widths.reduce((sum, each) => sum + each) < width) return LEGEND.rowPx;
  return LEGEND.rowPx * Math.ceil(widths.length / Math.max(1, Math.floor(width / Math.max(...widths))));
}

// The layout of a chart from the server, for this width. On a phone, panels go one under the other.
export function layoutFor({ data, layout, narrow }, width) {
  const fitted = structuredClone(layout);
  const changes = width < NARROW_PX ? structuredClone(narrow ?? {}) : {};
  for (const [key, value] of Object.entries(changes)) {
    fitted[key] = value.constructor === Object ? { ...fitted[key], ...value } : value;
  }
  fitted.height += legendHeight(data, width);
  return fitted;
}

export class ChartView {
  #title = element("strong");
  #caption = element("span");
  #canvas = element("div", { class: "charts-canvas", role: "group" });
  #picture = element("img", { hidden: "" });
  #chooser = new Chooser(this.#canvas);
  #warming = null;
  #address = null;
  #drawing = null; // the promise of the chart at that address
  #chart = null;
  #width = 0;

  constructor(id) {
    const caption = element("figcaption", {}, this.#title, " ", this.#caption);
    this.element = element("figure", { id, hidden: "" }, this.#chooser.element, this.#canvas, this.#picture, caption);
    new ResizeObserver(() => this.#fit()).observe(this.element);
  }

  // The first scene in 3D makes a context and compiles its shaders. An unseen one does so beforehand.
  warmWebgl() {
    if (this.#address || !hasWebgl()) return;
    const hiding = element("div", { class: "charts-unseen", "aria-hidden": "true" }, this.#canvas);
    document.body.append(hiding);
    const layout = { width: 200, height: 200, scene: {}, margin: { l: 0, r: 0, t: 0, b: 0 } };
    this.#warming = plot(this.#canvas, { data: SAMPLE_SCENE, layout }, CONFIG)
      .catch(() => {}) // the first real scene will say what is wrong
      .then(() => {
        this.#canvas.hidden = true;
        this.#picture.before(this.#canvas);
        hiding.remove();
      });
  }

  // `entry` is { run, number, title }, or null for nothing.
  show(entry) {
    const address = entry && `/ui/runs/${entry.run}/charts/${entry.number}`;
    if (address !== this.#address) {
      this.#address = address;
      this.#chart = null;
      this.element.hidden = !entry;
      this.#drawing = entry && this.#load(entry, address);
    }
    return this.#drawing;
  }

  async #load(entry, address) {
    this.element.setAttribute("aria-busy", "true");
    let chart;
    try {
      [chart] = await Promise.all([request(address), loadPlotly(), this.#warming]);
    } catch (errors) {
      chart = { caption: `This plot could not be drawn. ${errors[0]?.message ?? "The server does not answer."}` };
    }
    if (address !== this.#address) return;
    this.#title.textContent = `${entry.title}.`;
    this.#caption.textContent = chart.caption + (chart.thinned ? THINNED : "");
    this.#canvas.setAttribute("aria-label", entry.title);
    this.#canvas.hidden = !chart.data;
    this.#picture.hidden = !chart.image;
    if (chart.image) Object.assign(this.#picture, { src: chart.image, alt: entry.title });
    this.#chart = chart;
    // A scene keeps its WebGL context for the next, which then appears sooner.
    if (!(chart.layout?.scene && this.#canvas.layout?.scene)) window.Plotly?.purge(this.#canvas);
    this.#chooser.open(entry, chart);
    if (chart.data) await this.#draw();
    if (address !== this.#address) return;
    this.#chooser.attach();
    this.element.setAttribute("aria-busy", "false");
  }

  #draw() {
    this.#width = this.element.clientWidth;
    const layout = layoutFor(this.#chart, this.#width);
    if (this.#width >= NARROW_PX) {
      layout.height = Math.round(Math.min(layout.height, Math.max(innerHeight - ABOVE_PX, LEAST_SHARE * layout.height)));
    }
    this.#canvas.style.height = `${layout.height}px`;
    // The revision keeps the user's zoom when the width changes.
    const sized = { ...layout, width: this.#width, uirevision: this.#address };
    // A finger must be able to scroll past a plot. The tool bar turns zooming on.
    if (!layout.scene && matchMedia("(pointer: coarse)").matches) sized.dragmode = false;
    return plot(this.#canvas, { data: this.#chart.data, layout: sized }, CONFIG);
  }

  #fit() {
    const width = this.element.clientWidth;
    if (this.#chart?.data && width && width !== this.#width) this.#draw();
  }
}
