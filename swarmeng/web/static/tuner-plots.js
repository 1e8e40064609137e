// The tuner's three plots. The axes and the still curves are drawn once; a slider redraws only the design on show.

import { element } from "./dom.js";
import { loadPlotly, plot } from "./plot.js";
import { bodeChart, COLOURS, nyquistChart, responseChart } from "./tuner-charts.js";
import { setText } from "./tuner-text.js";

const RESPONSES = ["setpoint", "load"];
const CONFIG = { doubleClick: "reset", modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
const NO_RESPONSE = { time: [], output: [], control: [], low: [], high: [] };
const NOTHING = { stable: false, responses: { setpoint: NO_RESPONSE, load: NO_RESPONSE }, loop: { omega: [], magnitude: [], phase: [] } };

const emptyOnes = (traces) => traces.map(({ x }) => x.length === 0).join();

class Plot {
  title = element("span");
  caption = element("figcaption", {}, this.title);
  #canvas = element("div", { class: "tuner-canvas" });
  element = element("figure", {}, this.caption, this.#canvas);
  #chart;
  #firstLive = 0;
  #empty = ""; // which of the live traces have no points

  // plotly follows the window's size by itself, but not while a plot is hidden, as it is during a run.
  constructor() {
    const canvas = this.#canvas;
    const isOutOfStep = () => canvas.layout && canvas.clientWidth && canvas.querySelector("svg").width.baseVal.value !== canvas.clientWidth;
    new ResizeObserver(() => isOutOfStep() && window.Plotly.Plots.resize(canvas)).observe(canvas);
  }

  // `still` holds { view, style }. The user's zoom stays for as long as `revision` does.
  async draw(chart, still, live, revision) {
    const traces = [...chart.guides(), ...still.flatMap(({ view, style }) => chart.traces(view, style))];
    this.#chart = chart;
    this.#firstLive = traces.length;
    const liveTraces = chart.traces(live.view, live.style);
    this.#empty = emptyOnes(liveTraces);
    const data = [...traces, ...liveTraces];
    await plot(this.#canvas, { data, layout: { ...structuredClone(chart.layout), uirevision: revision } }, CONFIG);
  }

  // An animation of one frame redraws only these traces, in a fraction of the time that the whole plot takes.
  async move({ view, style }) {
    const data = this.#chart.traces(view, style);
    const traces = data.map((_, index) => this.#firstLive + index);
    // It would leave a trace that has lost its points as it was: the margins of a loop that has gone unstable, say.
    const redraw = emptyOnes(data) !== this.#empty;
    this.#empty = emptyOnes(data);
    const atOnce = { transition: { duration: 0 }, frame: { duration: 0, redraw }, mode: "immediate" };
    await (await loadPlotly()).animate(this.#canvas, { data, traces }, atOnce);
  }
}

export class Plots {
  responses = RESPONSES.map(() => new Plot());
  loop = new Plot();
  legend = element("ul", { class: "tuner-legend", "aria-label": "Curves" });
  #loopChoice = element("select", { "aria-label": "Plot of the open loop" }, element("option", {}, "Bode"), element("option", {}, "Nyquist"));
  #charts;
  #revision = 0;
  #still = [];

  constructor(onChoice) {
    this.loop.caption.append(this.#loopChoice);
    this.#loopChoice.addEventListener("change", onChoice);
  }

  // Fixes the axes about these views. The first is the one that matters most.
  setAxes(panel, views) {
    this.#revision += 1;
    this.#charts = { responses: RESPONSES.map((name) => responseChart(name, panel, views)), Bode: bodeChart(views), Nyquist: nyquistChart() };
    RESPONSES.forEach((name, index) => setText(this.responses[index].title, panel.labels[name].title));
    // The table has the worst of the plants, so its margins are not those of this plot.
    setText(this.loop.title, panel.plants > 1 ? `${panel.loop_title}, nominal` : panel.loop_title);
  }

  // Whether the axes have room for this design's responses.
  holds(view) {
    return this.#charts.responses.every((chart) => chart.holds(view));
  }

  // The run's own design lies under the one on show, and appears as that moves off it.
  async draw(view, baseline, pinned) {
    const still = [
      { view: baseline.view, style: { name: baseline.name, line: { color: COLOURS.baseline, width: 1.5 } } },
      ...pinned.map(({ view, name, index }) => ({ view, style: { name, line: { color: COLOURS.pinned[index % COLOURS.pinned.length], width: 1.5, dash: "dash" } } })),
    ];
    const live = onShow(view);
    this.#still = still;
    const choice = this.#loopChoice.value;
    await Promise.all([
      ...this.responses.map((each, index) => each.draw(this.#charts.responses[index], still, live, this.#revision)),
      this.loop.draw(this.#charts[choice], still, live, `${choice} ${this.#revision}`),
    ]);
  }

  async move(view) {
    const live = onShow(view);
    await Promise.all([...this.responses, this.loop].map((each) => each.move(live)));
  }

  // Until it is `moved`, the design on show is the run's own, whose grey curve it hides.
  showLegend(view, moved) {
    const live = onShow(view).style;
    const [own, ...pinned] = this.#still.map(({ style }) => style);
    const designs = moved ? [{ ...live, name: "Moved" }, own] : [{ ...live, name: own.name }];
    this.legend.replaceChildren(...[...designs, ...pinned].map(legendEntry));
  }
}

function onShow(view) {
  const color = view && !view.stable ? COLOURS.unstable : COLOURS.design;
  return { view: view ?? NOTHING, style: { name: "This design", live: true, line: { color, width: 2.2 } } };
}

function legendEntry({ name, line }) {
  const entry = element("li", { title: name }, name);
  entry.style.setProperty("--line", `2px ${line.dash ? "dashed" : "solid"} ${line.color}`);
  return entry;
}
