// Choosing a point of a plot, by a click or from lists. The point is solved and checked as a run of its own.

import { bench } from "./bench.js";
import { element } from "./dom.js";
import { loadForTab, saveForTab } from "./storage.js";

const CHOICE = "choice"; // the meta of the traces that can be clicked
const DOUBLE_CLICK_MS = 320; // a little over plotly's own
const MARK = "chosen";
const STORE = "chosen-points";
const LATEST = "latest"; // in place of an id, for the choice that has no run yet
const ORIGINS_KEPT = 40;
const MARKERS = {
  unchecked: { symbol: "circle-open", color: "#c77700", size: 18, line: { width: 3 } },
  pass: { symbol: "circle", color: "#0a6b45", size: 14, line: { color: "#fff", width: 2 } },
  fail: { symbol: "x", color: "#a82a00", size: 14, line: { color: "#fff", width: 1 } },
};
const VERDICTS = { pass: "Its run is on show, and passed its checks.", fail: "Its run is on show, and failed its checks." };
const MOVED_OFF = "The sliders have moved off it, to a design that is not checked.";
const STAR = "The star is the earlier answer.";

// By the id of each run that was chosen: its plot's { run, number, title }, its `places` in the lists, and its label.
const origins = new Map(loadForTab(STORE) ?? []);
// The choice whose run is not back yet.
let pending = null;

function remember(id, origin) {
  origins.delete(id); // so that it counts as the newest
  origins.set(id, origin);
  saveForTab(STORE, [...origins].slice(-ORIGINS_KEPT));
}

// A new run is the latest point's if it has its label. It may come back after the page was loaded again.
bench.watch("shown", (shown) => {
  const latest = origins.get(LATEST);
  if (!latest || !shown || shown.id === latest.from || shown.label !== latest.label || origins.has(shown.id)) return;
  remember(shown.id, latest);
  remember(LATEST, null);
  pending = null;
});

export const originOf = (id) => origins.get(id) ?? null;

export class Chooser {
  #hint = element("p", { class: "charts-hint" });
  #fields = element("span", { class: "charts-lists" });
  #button = element("button", { type: "button", class: "small" }, "Solve this point");
  #state = element("p", { class: "charts-state", "aria-live": "polite" });
  #canvas;
  #entry = null;
  #chart = null;
  #lists = [];
  #clickTimer = null;
  #doubleClicked = -Infinity; // when
  #lapsed = null; // a choice that gave no run

  constructor(canvas) {
    this.#canvas = canvas;
    const controls = element("div", { class: "charts-controls" }, this.#fields, this.#button);
    const attributes = { class: "charts-chooser", role: "group", "aria-label": "Choose a point", hidden: "" };
    this.element = element("div", attributes, this.#hint, controls, this.#state);
    this.#button.addEventListener("click", () => this.#choose(this.#lists.map((list) => Number(list.value))));
    bench.watch("shown", () => {
      this.#lapsed = null;
      this.#showChoice();
    });
    bench.watch("unchecked", () => this.#showChoice());
  }

  open({ run, number, title }, chart) {
    clearTimeout(this.#clickTimer);
    this.element.hidden = !chart.chooser;
    this.#state.textContent = "";
    this.#canvas.classList.toggle("charts-choosable", Boolean(chart.chooser));
    this.#entry = { run, number, title };
    this.#chart = chart.chooser ? chart : null;
    this.#lapsed = null;
    if (!this.#chart) return;
    this.#hint.textContent = chart.chooser.hint;
    const named = Object.entries(chart.chooser.options);
    this.#lists = named.map(([name, options]) => {
      const list = element("select", { "aria-label": `${name} to choose` });
      const isOffered = (option) => named.length > 1 || this.#exists([Number(option.value)]);
      list.append(...options.map(({ label }, place) => new Option(label, place)).filter(isOffered));
      list.selectedIndex = Math.floor(list.length / 2);
      return list;
    });
    this.#fields.replaceChildren(...this.#lists.map((list, place) => element("label", {}, named[place][0], list)));
  }

  // Once the plot is drawn.
  attach() {
    if (!this.#chart) return;
    this.#canvas.on?.("plotly_click", ({ points }) => this.#click(points.find(({ data }) => data.meta === CHOICE)));
    this.#canvas.on?.("plotly_doubleclick", () => {
      clearTimeout(this.#clickTimer);
      this.#doubleClicked = performance.now();
    });
    this.#showChoice();
  }

  // A double click undoes the zoom, and neither of its two clicks may start a run.
  #click(point) {
    if (!point || performance.now() - this.#doubleClicked < DOUBLE_CLICK_MS) return;
    const places = [point.pointIndex].flat().reverse(); // a map's cell is a row and a column
    clearTimeout(this.#clickTimer);
    this.#clickTimer = setTimeout(() => this.#choose(places), DOUBLE_CLICK_MS);
  }

  #traces() {
    return (this.#chart.data ?? []).filter(({ meta }) => meta === CHOICE);
  }

  #exists([column, row]) {
    return this.#traces().every((trace) => (row === undefined ? trace.y[column] : trace.z[row][column]) !== null);
  }

  #options(places) {
    return Object.values(this.#chart.chooser.options).map((options, list) => options[places[list]]);
  }

  #label(places) {
    return this.#options(places).map(({ label }) => label).join(" to ");
  }

  // A point's changes suit the run of its plot, and the runs that were chosen on that plot, but no other.
  #suitsRunOnShow() {
    const id = bench.shown?.id;
    return [id, originOf(id)?.run].includes(this.#entry.run);
  }

  async #choose(places) {
    if (!this.#suitsRunOnShow()) return;
    if (!this.#exists(places)) {
      this.#state.textContent = "The plot has no point there. Choose another.";
      return;
    }
    const choice = { ...this.#entry, places, label: this.#label(places), from: bench.shown?.id };
    const changes = Object.assign({}, ...this.#options(places).map((option) => option.changes));
    pending = choice;
    remember(LATEST, choice);
    this.#lapsed = null;
    this.#showChoice();
    try {
      await bench.runVariant(changes, choice.label);
    } finally {
      if (pending === choice) {
        pending = null;
        remember(LATEST, null);
        this.#lapsed = choice;
        this.#showChoice();
      }
    }
  }

  #showChoice() {
    if (!this.#chart) return;
    const isOurs = (choice) => choice?.run === this.#entry.run && choice.number === this.#entry.number;
    const choice = [pending, this.#lapsed, originOf(bench.shown?.id)].find(isOurs);
    let state = "unchecked";
    let words = "Not checked yet: solving…";
    const isSolved = choice && choice !== pending;
    if (choice && choice === this.#lapsed) {
      words = "Not checked: it gave no run of its own.";
    } else if (isSolved && bench.unchecked) {
      words = MOVED_OFF;
    } else if (isSolved) {
      state = bench.shown.state;
      words = `${VERDICTS[state]} ${STAR}`;
    }
    this.#state.dataset.state = choice ? state : "";
    this.#state.textContent = choice ? `Chosen: ${choice.label}. ${words}` : "";
    choice?.places.forEach((place, list) => (this.#lists[list].value = place));
    this.#mark(choice?.places, MARKERS[state]);
  }

  #mark(places, marker) {
    if (!this.#chart.data || !this.#canvas.layout) return;
    const mark = ({ x, y, xaxis, yaxis }) => {
      const place = { x: [x[places[0]]], y: [y[places.at(-1)]], xaxis, yaxis };
      return { ...place, mode: "markers", marker, meta: MARK, hoverinfo: "skip", showlegend: false, cliponaxis: false };
    };
    const marks = places ? this.#traces().map(mark) : [];
    const unmarked = this.#chart.data.filter(({ meta }) => meta !== MARK);
    if (!marks.length && unmarked.length === this.#chart.data.length) return;
    this.#chart.data = [...unmarked, ...marks];
    window.Plotly.react(this.#canvas, this.#chart.data, this.#canvas.layout);
  }
}
