// One file's part of the preview: its errors, choices, plot, reading and first rows.

import { button, byId, element } from "./dom.js";
import { inWords, withLabels } from "./errors.js";
import { labelOf } from "./form.js";
import { choices } from "./preview-choices.js";
import { takeDrops } from "./preview-drop.js";
import { FilePlot } from "./preview-plot.js";

const SHORTCUT = { read: "See how it is read", error: "Not read yet: see why" };

function rowsTable({ headers, roles, cells }) {
  const heading = (header, place) => element("th", { scope: "col" }, element("small", {}, roles[place]), header);
  const row = (texts) => element("tr", {}, ...texts.map((text, place) => element("td", roles[place] ? { class: "used" } : {}, text)));
  const table = element(
    "table",
    {},
    element("caption", {}, "The first rows, as read"),
    element("thead", {}, element("tr", {}, ...headers.map(heading))),
    element("tbody", {}, ...cells.map(row)),
  );
  return element("div", { class: "preview-rows", tabindex: "0" }, table);
}

const factsList = (facts) =>
  element("dl", {}, ...facts.flatMap(([label, text]) => [element("dt", {}, label), element("dd", {}, text)]));

export class Card {
  #input;
  #view = null;
  #plot = new FilePlot();
  #title = element("legend");
  #errors = element("div", { class: "preview-errors", "aria-live": "polite" });
  #choices = element("div", { class: "preview-choices" }, "Reading…");
  #warnings = element("ul", { class: "preview-warnings" });
  #account = element("div", { class: "preview-account" });
  // It stands under the file's field. On a phone, and by the Tab key, the preview is far from there.
  #shortcut = button({ class: "quiet preview-shortcut" }, () => this.#visit(), SHORTCUT.read);

  // `input` is the form's field of the file. A file of the scenario's text has none.
  constructor(key, file, input = null) {
    this.#input = input;
    this.key = key;
    this.file = file;
    this.#errors.id = `preview-${this.key}-errors`;
    const parts = [this.#title, this.#errors, this.#choices, this.#plot.element, this.#warnings, this.#account];
    this.element = element("fieldset", { class: "preview-card", tabindex: "-1" }, ...parts);
    this.#showTitle("");
    if (!input) return;
    takeDrops(this.element, input);
    input.closest(".field").querySelector(".notes").append(this.#shortcut);
  }

  isOf(input) {
    return input === this.#input && input.files[0] === this.file;
  }

  // { state, text } for the line that the preview folds to.
  summary() {
    const { name } = this.file;
    if (!this.#view) return { state: "reading", text: `${name}: reading…` };
    const { errors = [], warnings = [], summary } = this.#view;
    if (errors.length) return { state: "error", text: `${name}: not read yet` };
    const doubts = warnings.length ? `, ${warnings.length} ${warnings.length === 1 ? "warning" : "warnings"}` : "";
    return { state: warnings.length ? "warning" : "read", text: summary ? `${name}: ${summary}${doubts}` : name };
  }

  show(view) {
    const { format = "", errors = [], warnings = [], controls = [], facts = [], plot = null, rows = null } = view;
    this.#view = view;
    this.#showTitle(format);
    this.#shortcut.dataset.state = errors.length ? "error" : "read";
    this.#shortcut.textContent = SHORTCUT[this.#shortcut.dataset.state];
    this.#errors.replaceChildren(...errors.map((error) => this.#errorLine(error)));
    this.#showChoices(choices(controls, errors, `preview-${this.key}`));
    this.#warnings.replaceChildren(...warnings.map((text) => element("li", {}, withLabels(text))));
    this.#account.replaceChildren(...(facts.length ? [factsList(facts)] : []), ...(rows ? [rowsTable(rows)] : []));
    this.element.classList.toggle("narrow", !plot?.extent);
    this.#plot.show(plot);
  }

  remove() {
    this.#plot.remove();
    this.#shortcut.remove();
  }

  #visit() {
    this.element.closest("details").open = true;
    this.element.scrollIntoView({ block: "start" });
    (this.#choices.querySelector("[aria-invalid]") ?? this.element).focus({ preventScroll: true });
  }

  #showTitle(format) {
    this.#title.replaceChildren(`${this.#input ? labelOf(this.#input) : this.key}: ${this.file.name}`, " ", element("span", {}, format));
  }

  #errorLine({ key, message }) {
    return element("p", {}, inWords(key ? { key, message } : { file: this.file.name, message }));
  }

  // The focus, and what is being typed, outlast the new controls.
  #showChoices(controls) {
    const focused = this.#choices.contains(document.activeElement) ? document.activeElement : null;
    const typed = focused?.value;
    this.#choices.replaceChildren(...controls);
    const successor = focused && byId(focused.id);
    successor?.focus({ preventScroll: true });
    if (successor?.tagName === "INPUT" && successor.value !== typed) successor.value = typed;
  }
}
