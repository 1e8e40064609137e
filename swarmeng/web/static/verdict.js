// The top of the result: the verdict, the answer in a sentence, and what qualifies them.

import { bench } from "./bench.js";
import { byId, element } from "./dom.js";
import { controlOf, labelOf } from "./form.js";

const [verdict, status, headline, pin] = ["verdict", "status", "headline", "pin"].map(byId);
const output = verdict.parentElement;
const INVITATION = status.textContent;
const SHOWN_DIGITS = 6;

function statusNow() {
  const { activity, shown, stale, unchecked } = bench;
  if (activity) return activity;
  if (!shown) return { state: null, text: INVITATION };
  if (unchecked) return { state: "unchecked", text: "UNCHECKED. This design was moved by hand, and no check has seen it." };
  if (stale) return { state: "stale", text: "STALE. The inputs differ from those of this result. Press Run to solve them." };
  return { state: shown.state, text: `${shown.state.toUpperCase()}. ${shown.message}` };
}

// One line, which opens on the rest.
function fill(details, summary, items) {
  details.hidden = !summary;
  details.firstElementChild.textContent = summary;
  details.lastElementChild.replaceChildren(...items.map((item) => element("li", {}, item)));
}

function showWarnings([gravest, ...others]) {
  const lead = others.length ? `Warning 1 of ${others.length + 1}` : "Warning";
  fill(byId("warnings"), gravest ? `${lead}: ${gravest}` : "", others);
}

function valueInWords(value) {
  if (typeof value === "number") return String(Number(value.toPrecision(SHOWN_DIGITS)));
  if (Array.isArray(value)) return value.map(valueInWords).join(", ");
  return typeof value === "object" && value ? JSON.stringify(value) : String(value);
}

function changesInWords(changes, table = "") {
  return Object.entries(changes).flatMap(([name, value]) => {
    const key = table + name;
    if (value?.constructor === Object) return changesInWords(value, `${key}.`);
    const control = controlOf(key);
    if (value === null) return control?.value === "" ? [] : `${control ? labelOf(control) : key} left out`;
    return `${control ? labelOf(control) : key} = ${valueInWords(value)}`;
  });
}

function showVariant(run) {
  const changes = run?.changes ? changesInWords(run.changes) : [];
  const summary = `${run?.label || "A variant"}. It differs from the form: ${changes.join("; ")}`;
  fill(byId("variant"), run?.changes ? summary : "", []);
}

// While a slider is in the hand, the box keeps its height, so that the slider stays under the pointer.
function holdHeight(held) {
  if (!held) verdict.style.minHeight = "";
  else verdict.style.minHeight ||= `${verdict.getBoundingClientRect().height}px`;
}

function phase() {
  if (bench.shown) return "result";
  return bench.activity?.state === "running" ? "searching" : "empty";
}

function render() {
  const { activity, shown, pinned, stale, unchecked } = bench;
  const covered = shown && !unchecked && !activity ? shown : null;
  holdHeight(shown && !covered);
  const { state, text } = statusNow();
  if (state) status.dataset.state = state;
  else delete status.dataset.state;
  if (status.textContent !== text) status.textContent = text;
  headline.textContent = covered?.headline ?? activity?.detail ?? "";
  showWarnings(covered?.warnings ?? []);
  showVariant(covered);
  pin.hidden = !covered;
  pin.textContent = pinned.some(({ id }) => id === shown?.id) ? "Unpin" : "Pin";
  byId("progress").hidden = state !== "running";
  output.dataset.phase = phase();
  output.toggleAttribute("data-stale", stale);
  output.toggleAttribute("data-unchecked", unchecked);
}

pin.addEventListener("click", () => {
  const others = bench.pinned.filter(({ id }) => id !== bench.shown.id);
  bench.set("pinned", others.length < bench.pinned.length ? others : [...others, bench.shown]);
});
for (const name of ["activity", "shown", "pinned", "stale", "unchecked"]) bench.watch(name, render);
