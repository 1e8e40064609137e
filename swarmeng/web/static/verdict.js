// The top of the result: the verdict, the answer in a sentence, and what qualifies them.

import { bench } from "./bench.js";
import { byId, element } from "./dom.js";
import { controlOf, labelOf } from "./form.js";

const [verdict, status, headline, pin] = ["verdict", "status", "headline", "pin"].map(byId);
const output = verdict.parentElement;
const INVITATION = status.textContent;
const SHOWN_DIGITS = 6;
const UNCHECKED = {
  state: "unchecked",
  text: "UNCHECKED. This design was moved by hand.",
  detail: "No check has seen these curves and figures. Check the design to get a verdict, a report and exports.",
};

function statusNow() {
  const { activity, shown, stale, unchecked } = bench;
  if (activity) return activity;
  if (!shown) return { state: null, text: INVITATION };
  if (unchecked) return UNCHECKED;
  if (stale) return { state: "stale", text: `STALE. This result, which ${shown.state}ed, is of other inputs. Press Run to solve the present ones.` };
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

function differenceInWords([key, value]) {
  const control = controlOf(key);
  const name = control ? labelOf(control) : key;
  if (value === null) return `${name}: left out`;
  const option = [...(control?.options ?? [])].find((each) => each.value === String(value));
  return `${name}: ${option?.text ?? valueInWords(value)}`;
}

function showVariant(run) {
  const differences = Object.entries(run?.differences ?? {}).map(differenceInWords);
  const source = run?.inputs.inText ? "the text" : "the form";
  const summary = `${run?.label || "A variant"}. It differs from ${source} in ${differences.join("; ")}`;
  fill(byId("variant"), differences.length ? summary : "", []);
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
  const { state, text, detail } = statusNow();
  if (state) status.dataset.state = state;
  else delete status.dataset.state;
  if (status.textContent !== text) status.textContent = text;
  headline.textContent = covered?.headline ?? detail ?? "";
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
