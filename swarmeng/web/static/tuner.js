// The tuner: sliders that move the design of the run on show, and the buttons that have it checked.

import { bench, post, request } from "./bench.js";
import { loadPlotly } from "./plot.js";
import { Display, viewOf } from "./tuner-display.js";
import { element, setText, significant } from "./tuner-dom.js";
import { Family } from "./tuner-family.js";
import { recall, remember } from "./tuner-memory.js";
import { Sliders } from "./tuner-sliders.js";

const FAMILY_DELAY_MS = 2500; // after a run is shown, so that its report is written first
const LABEL_DIGITS = 3;
const SHORT_OF_LIMIT = 0.98; // an Ms below this share of its limit is held back by something else

const mount = document.getElementById("tuner");
const sliders = new Sliders(move, release);
const display = new Display(drawn, (busy) => mount.setAttribute("aria-busy", busy));
const flag = element("strong", { class: "tuner-flag", hidden: "" }, "Unchecked");
const note = element("span");
const actions = {
  check: button("Check this design", check),
  pin: button("Check and pin", checkAndPin),
  reset: button("Reset", () => place(null)),
};

let shownId = null;
let run = null; // { id, panel }, once the panel of the run on show has come
let position = null; // { gains, ms } while the design on show is not the run's own
let drawnByHand = false; // whether the curves on show, which follow a moment later, are of such a design
let family = null;
let familyTimer;
let variant = null; // { position } while a check or a retune of ours is under way
let retuneWaits = false;

function button(text, act) {
  const made = element("button", { type: "button" }, text);
  made.addEventListener("click", () => made.getAttribute("aria-disabled") === "true" || act());
  return made;
}

const ownGains = ({ sliders }) => Object.fromEntries(sliders.map(({ name, value }) => [name, value]));

function showState() {
  const unchecked = position !== null || drawnByHand;
  flag.hidden = !unchecked;
  // Not `disabled`, which would take the focus from the button that was just pressed.
  for (const each of Object.values(actions)) each.setAttribute("aria-disabled", position === null || variant !== null);
  if (bench.unchecked !== unchecked) bench.set("unchecked", unchecked);
}

function drawn(view, errors, byHand = drawnByHand) {
  drawnByHand = byHand;
  showNote(view, errors);
  showState();
}

function showSliders() {
  sliders.show({ ...ownGains(run.panel), ...position?.gains, ms: position?.ms ?? run.panel.robustness?.value });
}

function showNote(view, errors) {
  let text = position ? "No limit is broken." : heldBack(view);
  if (view?.faults.length) text = view.faults.join(" ");
  if (Array.isArray(errors)) text = errors.map(({ key, message }) => (key ? `${key}: ${message}` : message)).join(" ");
  else if (errors) text = "The server does not answer. Start it again with: swarmeng serve";
  setText(note, text);
  note.title = text;
  note.className = errors || view.faults.length ? "tuner-fault" : "";
}

// Why a tuned design does not use the Ms that it is allowed.
function heldBack(view) {
  if (!view?.ms_limit || !run?.panel.tuned) return "";
  const ms = view.figures.find(({ name }) => name === "ms");
  if (!(ms.value < SHORT_OF_LIMIT * view.ms_limit)) return "";
  const binding = view.figures.filter((each) => each.binding).map(({ title }) => title);
  return `Ms stops at ${ms.text}. ${binding.length ? `At its limit: ${binding.join("; ")}.` : "More would not serve the goal."}`;
}

function place(next) {
  position = next;
  showState();
  remember(shownId, position);
  if (!position) showSliders();
  display.move(position);
}

function move(name, value) {
  if (name === "ms") {
    family.prepare(value);
    const gains = family.gainsAt(value, run.panel);
    sliders.show(gains);
    place({ gains, ms: value });
  } else {
    retuneWaits = false;
    place({ ...position, gains: { ...ownGains(run.panel), ...position?.gains, [name]: value } });
  }
}

function release(name) {
  if (name !== "ms" || !position?.ms) return;
  retuneWaits = true;
  retune();
}

async function retune() {
  if (variant) return; // it is taken up when that has ended
  retuneWaits = false;
  const { ms } = position;
  await vary({ ms }, "retune", `Retuned for Ms ≤ ${ms}`);
}

function check() {
  const terms = run.panel.sliders.filter(({ name }) => /k[pid]$/.test(name));
  const gains = terms.map(({ name, symbol }) => `${symbol} ${significant(position.gains[name], LABEL_DIGITS)}`);
  return vary(position, "check", `By hand: ${gains.join(", ")}`);
}

async function checkAndPin() {
  const before = shownId;
  await check();
  if (shownId !== before && bench.shown) bench.set("pinned", [...bench.pinned, bench.shown]);
}

// Runs the variant whose changes the server gives under `purpose`.
async function vary(asked, purpose, label) {
  const id = shownId;
  variant = { position };
  showState();
  try {
    const view = await viewOf(id, { ...asked, draft: true });
    if (id === shownId) await bench.runVariant(view[purpose], label);
  } catch (errors) {
    showNote(null, errors);
  }
  variant = null;
  showState();
  if (retuneWaits && position?.ms) retune();
}

async function open(shown) {
  const id = shown?.id ?? null;
  if (id === shownId) return;
  const related = variant !== null && run !== null && id !== null;
  if (related) {
    remember(shownId, null);
    // A slider that was moved meanwhile stays where it is, and the new verdict does not cover it.
    if (position === variant.position) position = null;
    remember(id, position);
  } else {
    position = id && recall(id);
    drawnByHand = false;
    run = null;
    retuneWaits = false;
    family?.stop();
    clearTimeout(familyTimer);
    mount.hidden = true;
  }
  shownId = id;
  display.close();
  showState();
  if (id) await load(id, related);
}

async function load(id, related) {
  let panel;
  try {
    panel = await request(`/ui/runs/${id}/tuner`);
  } catch (errors) {
    if (id !== shownId) return;
    mount.hidden = false;
    mount.classList.add("tuner-empty");
    drawn(null, errors, false);
    return;
  }
  if (id !== shownId) return;
  run = { id, panel };
  if (!related) {
    family = new Family((ms) => post(`/ui/runs/${shownId}/tuner/gains`, { ms }));
    familyTimer = setTimeout(prepareFamily, FAMILY_DELAY_MS);
  }
  if (panel.tuned && panel.robustness) family.add(panel.robustness.value, ownGains(panel));
  mount.hidden = false;
  mount.classList.remove("tuner-empty");
  sliders.build(panel, related);
  showSliders();
  display.open(run, position, related);
}

function prepareFamily() {
  if (run?.panel.robustness) family.prepare(position?.ms ?? run.panel.robustness.value);
}

const { plots, table } = display;
const fit = button("Fit axes", () => display.fitAxes());
mount.append(
  element("div", { class: "tuner-responses" }, ...plots.responses.map((each) => each.element)),
  element("div", { class: "tuner-key" }, plots.legend, fit),
  element("div", { class: "tuner-bar" }, ...Object.values(actions), element("p", { "aria-live": "polite" }, flag, " ", note)),
  element("div", { class: "tuner-lower" }, sliders.element, table.element, plots.loop.element),
);
sliders.element.addEventListener("pointerenter", prepareFamily);

bench.watch("shown", open);
bench.watch("pinned", (runs) => display.pin(runs));
bench.watch("unchecked", showState); // no other part may clear the mark while a slider is off its place

// Neither is needed until a run has ended. If either fails, so will its first use, which says why.
post("/ui/tuner/warm", {}).catch(() => {});
loadPlotly().catch(() => {});
