// The tuner: sliders that move the design of the run on show, and the buttons that have it checked.

import { bench, post, request } from "./bench.js";
import { button, byId, element } from "./dom.js";
import { asErrors } from "./errors.js";
import { loadPlotly } from "./plot.js";
import { Display, viewOf } from "./tuner-display.js";
import { Family, ownGains } from "./tuner-family.js";
import { recall, remember } from "./tuner-memory.js";
import { Sliders } from "./tuner-sliders.js";
import { setText, significant } from "./tuner-text.js";

const FAMILY_DELAY_MS = 2500; // after a run is shown, so that its report is written first
const LABEL_DIGITS = 3;
const SHORT_OF_LIMIT = 0.98; // an Ms below this share of its limit is held back by something else

const mount = byId("tuner");
const sliders = new Sliders(move, release);
const showBusy = (busy) => mount.setAttribute("aria-busy", busy);
const display = new Display({ onDrawn: drawn, onFailed: failed, onBusy: showBusy });
const flag = element("strong", { class: "tuner-flag", hidden: "" }, "Unchecked");
const note = element("span");
const actions = {
  check: action("Check this design", check, "primary"),
  pin: action("Check and pin", checkAndPin),
  reset: action("Reset", () => place(null)),
};

let shownId = null;
let run = null; // { id, panel }, once the panel of the run on show has come
let position = null; // { gains, ms } while the design on show is not the run's own
let drawnByHand = false; // whether the curves on show, which follow a moment later, are of such a design
let family = null;
let familyTimer;
let variant = null; // { position } while a check or a retune of ours is under way
let retuneWaits = false;

function action(text, act, style = "") {
  return button({ class: style }, ({ target }) => target.getAttribute("aria-disabled") === "true" || act(), text);
}

function showState() {
  const unchecked = position !== null || drawnByHand;
  flag.hidden = !unchecked;
  // Not `disabled`, which would take the focus from the button that was just pressed.
  for (const each of Object.values(actions)) each.setAttribute("aria-disabled", !run || !position || variant !== null);
  if (bench.unchecked !== unchecked) bench.set("unchecked", unchecked);
}

function drawn(view, errors, byHand) {
  mount.classList.remove("tuner-outdated");
  drawnByHand = byHand;
  showNote(view, errors);
  showState();
}

// The curves and figures of one design never stand under the verdict of another. Their room is kept.
function withdraw() {
  mount.classList.add("tuner-outdated");
  drawnByHand = false;
  setText(note, "");
}

function failed(errors) {
  withdraw();
  showNote(null, errors);
  showState();
}

function showSliders() {
  sliders.show({ ...ownGains(run.panel), ...position?.gains, ms: position?.ms ?? run.panel.robustness?.value });
}

function showNote(view, errors) {
  let text = position ? "No limit is broken." : heldBack(view);
  if (view?.faults.length) text = view.faults.join(" ");
  if (errors) text = asErrors(errors).map(({ key, message }) => (key ? `${key}: ${message}` : message)).join(" ");
  setText(note, text);
  note.title = text;
  note.className = errors || view.faults.length ? "tuner-fault" : "";
}

// Why a tuned design does not use the Ms that it is allowed.
function heldBack(view) {
  if (!view?.ms_limit || !run?.panel.tuned) return "";
  const ms = view.figures.find(({ name }) => name === "ms");
  if (!(ms?.value < SHORT_OF_LIMIT * view.ms_limit)) return "";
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
    place({ ...position, gains: sliders.gains() });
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
  const checked = await check();
  if (checked) bench.set("pinned", [...bench.pinned, checked]);
}

// Runs the variant whose changes the server gives under `purpose`. Gives the new run, or null.
async function vary(asked, purpose, label) {
  const id = shownId;
  let solved = null;
  variant = { position };
  showState();
  try {
    const view = await viewOf(id, { ...asked, draft: true });
    if (id === shownId) solved = await bench.runVariant(view[purpose], label);
  } catch (errors) {
    showNote(null, errors);
  }
  variant = null;
  showState();
  if (retuneWaits && position?.ms) retune();
  return solved;
}

async function open(shown) {
  const id = shown?.id ?? null;
  if (id === shownId) return;
  const related = variant !== null && run !== null && shown?.base === shownId;
  if (related) {
    remember(shownId, null);
    // A slider that was moved meanwhile stays where it is, and the new verdict does not cover it.
    if (position === variant.position) position = null;
    remember(id, position);
    drawnByHand = true; // until the new run's own curves have come
  } else {
    position = id && recall(id);
    withdraw();
    run = null;
    retuneWaits = false;
    family?.stop();
    clearTimeout(familyTimer);
    sliders.element.inert = true;
    if (!id) mount.hidden = true;
  }
  shownId = id;
  display.close();
  showBusy(true);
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
    failed(errors);
    showBusy(false);
    return;
  }
  if (id !== shownId) return;
  run = { id, panel };
  showState();
  if (!related) {
    family = new Family((ms) => post(`/ui/runs/${shownId}/tuner/gains`, { ms }));
    familyTimer = setTimeout(prepareFamily, FAMILY_DELAY_MS);
  }
  if (panel.tuned && panel.robustness) family.add(panel.robustness.value, ownGains(panel));
  mount.hidden = false;
  mount.classList.remove("tuner-empty");
  sliders.element.inert = false;
  sliders.build(panel, related);
  showSliders();
  display.open(run, position, related);
}

function prepareFamily() {
  if (run?.panel.robustness) family.prepare(position?.ms ?? run.panel.robustness.value);
}

const { plots, table } = display;
const fit = button({}, () => display.fitAxes(), "Fit axes");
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
