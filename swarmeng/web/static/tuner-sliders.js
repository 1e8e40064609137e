// The sliders, each with its number box.

import { element } from "./dom.js";
import { significant } from "./tuner-text.js";

const DRAG_DIGITS = 4;
const SHOWN_DIGITS = 5;
const MS_STEP = 0.01;
const WIDENING = 1.5; // times a typed value that lies beyond its slider's end
const COMFORTABLE = [0.08, 0.92]; // of a slider's length: a value within it keeps the range of the run before

class Row {
  // `onMove(name, value)` follows every movement, and `onRelease(name)` its end.
  constructor({ name, title, symbol, unit }, onMove, onRelease) {
    const id = `tuner-${name}`;
    const words = `${title} ${symbol}`;
    this.isRobustness = name === "ms";
    const step = this.isRobustness ? MS_STEP : "any";
    this.range = element("input", { type: "range", id, step });
    this.box = element("input", { type: "number", step: "any", "aria-label": `${words}, value`, "aria-describedby": `${id}-unit` });
    if (this.isRobustness) this.box.min = 1;
    const label = element("label", { for: id, title }, element("span", {}, `${title} `), element("b", {}, symbol));
    const units = element("span", { class: "unit", id: `${id}-unit` }, unit);
    this.element = element("div", { class: "tuner-slider" }, label, this.range, this.box, units);

    this.range.addEventListener("input", () => {
      this.value = significant(this.range.valueAsNumber, DRAG_DIGITS);
      this.box.value = this.value;
      onMove(name, this.value);
    });
    this.range.addEventListener("change", () => onRelease(name));
    this.box.addEventListener("input", () => {
      if (!this.box.value || !this.box.validity.valid) return;
      this.value = this.box.valueAsNumber;
      this.range.value = this.value;
      onMove(name, this.value);
    });
    this.box.addEventListener("change", () => {
      const usable = this.box.value && this.box.validity.valid;
      this.show(this.value);
      if (usable) onRelease(name);
    });
  }

  setRange({ low, high, value, held }, related) {
    const share = (value - this.range.min) / (this.range.max - this.range.min);
    if (!(related && share > COMFORTABLE[0] && share < COMFORTABLE[1])) Object.assign(this.range, { min: low, max: high });
    this.element.title = held ? "You gave this value, so a retune leaves it as you gave it." : "";
  }

  show(value) {
    if (value > Number(this.range.max)) this.range.max = significant(Math.max(WIDENING * value, 0), DRAG_DIGITS);
    if (value < Number(this.range.min)) this.range.min = value < 0 ? significant(WIDENING * value, DRAG_DIGITS) : value;
    this.value = value;
    this.range.value = value;
    this.box.value = significant(value, SHOWN_DIGITS);
  }
}

export class Sliders {
  element = element("div", { class: "tuner-sliders", role: "group", "aria-label": "Sliders" });
  #rows = new Map();
  #handlers;

  constructor(onMove, onRelease) {
    this.#handlers = [onMove, onRelease];
  }

  // The rows of a `related` run stay in the page, so that one keeps its focus, or the pointer that drags it.
  build(panel, related) {
    const sliders = [panel.robustness, ...panel.sliders].filter(Boolean);
    const same = related && sliders.map(({ name }) => name).join() === [...this.#rows.keys()].join();
    if (!same) {
      this.#rows = new Map(sliders.map((slider) => [slider.name, new Row(slider, ...this.#handlers)]));
      this.element.replaceChildren(...[...this.#rows.values()].map((row) => row.element));
      const ends = element("div", { class: "tuner-ends", "aria-hidden": true }, element("span", {}, "more robust"), element("span", {}, "faster"));
      this.#rows.get("ms")?.element.append(ends);
    }
    for (const slider of sliders) this.#rows.get(slider.name).setRange(slider, same);
  }

  // Where all but the robustness slider stand, by name.
  gains() {
    const rows = [...this.#rows].filter(([, row]) => !row.isRobustness);
    return Object.fromEntries(rows.map(([name, row]) => [name, row.value]));
  }

  show(values) {
    for (const [name, value] of Object.entries(values)) this.#rows.get(name)?.show(value);
  }
}
