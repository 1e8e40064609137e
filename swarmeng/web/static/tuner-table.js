// The figures of the design on show, beside the run's own and the limits.

import { element } from "./dom.js";
import { setText } from "./tuner-text.js";

const NO_VALUE = "–";

export class FigureTable {
  #headings = ["", "", "", "Limit"].map((text) => element("th", { scope: "col" }, text));
  #body = element("tbody");
  element = element("table", { class: "tuner-figures", "aria-label": "Figures" }, element("thead", {}, element("tr", {}, ...this.#headings)), this.#body);

  // `view` is null where the sliders give no controller.
  show(view, baseline, panel, moved) {
    const [corner, now, before] = this.#headings;
    const own = panel.tuned ? "Tuned" : "As given";
    setText(corner, panel.plants > 1 ? `Worst of ${panel.plants}` : "Figure");
    setText(now, moved ? "Moved" : own);
    setText(before, moved ? own : "");

    const figures = view?.figures ?? baseline.figures.map(({ name, title, limit }) => ({ name, title, limit, text: NO_VALUE }));
    const rows = this.#body.rows;
    while (rows.length > figures.length) this.#body.deleteRow(-1);
    while (rows.length < figures.length) {
      this.#body.append(element("tr", {}, element("th", { scope: "row" }), element("td"), element("td"), element("td")));
    }
    figures.forEach(({ name, title, text, limit, broken, rough }, index) => {
      const value = `${broken ? "✗ " : ""}${rough ? "≈ " : ""}${text}`;
      const earlier = moved ? (baseline.figures.find((each) => each.name === name)?.text ?? NO_VALUE) : "";
      [title, value, earlier, limit].forEach((each, column) => setText(rows[index].cells[column], each));
      rows[index].cells[0].title = title;
      rows[index].dataset.figure = name;
      rows[index].classList.toggle("broken", Boolean(broken));
    });
  }
}
