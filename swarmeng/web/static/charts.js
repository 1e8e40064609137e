// The plots of the run on show: the answer's own picture, and under it a tab for each of the others.

import { bench, post, request } from "./bench.js";
import { originOf } from "./charts-chooser.js";
import { ChartView, hasWebgl } from "./charts-view.js";
import { byId, element } from "./dom.js";
import { kind } from "./form.js";
import { loadPlotly } from "./plot.js";

const LAZY_MARGIN = "300px"; // the tab's plot is drawn once it is this near to the window
const KINDS_IN_3D = ["transfer", "rendezvous", "tour"];
const mount = byId("charts");
const tuner = byId("tuner");

const main = new ChartView("charts-main");
const other = new ChartView("charts-other");
const tabs = element("div", { role: "tablist", "aria-label": "Plots" });
const panel = element("div", { id: "charts-panel", role: "tabpanel" }, other.element);
const byHand = element("p", { class: "charts-note", hidden: "" }, "The plots below are of the last run, not of the sliders.");
const fault = element("p", { class: "error", "aria-live": "polite" });
mount.append(byHand, fault, main.element, tabs, panel);

let shownId = null;
let charts = []; // each { run, number, title, ... }, with the answer's own picture first
let tabbed = [];
let selected = null;
let preferredTitle = null; // the tab that the user last opened
let panelIsNear = false;
let laidOutForTuner = false;

// The tuner has its own live step responses. It is hidden while it loads, and empty where it has no sliders.
const tunerDraws = () => Boolean(tuner?.childElementCount) && !tuner.classList.contains("tuner-empty");

async function open(shown) {
  const id = shown?.id ?? null;
  if (id === shownId) return;
  shownId = id;
  // The plots of one run never stand under the verdict of another. Their room is kept, so the page is still.
  mount.classList.add("charts-outdated");
  mount.setAttribute("aria-busy", String(id !== null));
  if (id === null) mount.hidden = true;
  else await load(id);
}

async function load(id) {
  let listed = [];
  let message = "";
  try {
    listed = (await request(`/ui/runs/${id}/charts`)).charts;
  } catch (errors) {
    message = `The plots could not be drawn. ${errors[0]?.message ?? "The server does not answer."}`;
  }
  if (id !== shownId) return;
  fault.textContent = message;
  charts = listed.map((chart, number) => ({ ...chart, run: id, number })).filter((chart) => !chart.needsWebgl || hasWebgl());
  // A run that was chosen on a plot keeps that plot, to choose again.
  const origin = originOf(id);
  if (origin) charts = [...charts.filter((chart) => chart.title !== origin.title), { ...origin, isChoosable: true }];
  mount.hidden = !charts.length && !message;
  await layOut(origin?.title);
  if (id !== shownId) return;
  mount.classList.remove("charts-outdated");
  mount.setAttribute("aria-busy", "false");
}

async function layOut(openTitle) {
  laidOutForTuner = tunerDraws();
  const first = laidOutForTuner ? null : (charts[0] ?? null);
  const rank = (chart) => (chart.isChoosable ? 0 : laidOutForTuner && chart.isStepResponse ? 2 : 1);
  tabbed = charts.filter((chart) => chart !== first).sort((a, b) => rank(a) - rank(b));
  tabs.replaceChildren(...tabbed.map(tabFor));
  tabs.hidden = panel.hidden = !tabbed.length;
  const drawn = main.show(first);
  selected = null;
  if (!openTitle) other.show(null);
  await drawn;
  select(tabbed.find((chart) => chart.title === (openTitle ?? preferredTitle)) ?? tabbed[0] ?? null);
}

function tabFor(chart, place) {
  const attributes = { type: "button", role: "tab", id: `charts-tab-${place}`, "aria-controls": panel.id };
  const tab = element("button", attributes, chart.title);
  tab.addEventListener("click", () => {
    preferredTitle = chart.title;
    panelIsNear = true;
    select(chart);
  });
  return tab;
}

function select(chart) {
  selected = chart;
  [...tabs.children].forEach((tab, place) => {
    const isSelected = tabbed[place] === chart;
    tab.setAttribute("aria-selected", String(isSelected));
    tab.tabIndex = isSelected ? 0 : -1;
    if (isSelected) panel.setAttribute("aria-labelledby", tab.id);
  });
  if (panelIsNear) other.show(chart);
}

tabs.addEventListener("keydown", (event) => {
  const place = tabbed.indexOf(selected);
  const next = { ArrowLeft: place - 1, ArrowRight: place + 1, Home: 0, End: -1 }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  const tab = tabs.children[(next + tabbed.length) % tabbed.length];
  tab.focus();
  tab.click();
});

const onApproach = (entries) => {
  panelIsNear = entries.at(-1).isIntersecting;
  if (panelIsNear && selected) other.show(selected);
};
new IntersectionObserver(onApproach, { rootMargin: LAZY_MARGIN }).observe(panel);

if (tuner) {
  const follow = () => charts.length && tunerDraws() !== laidOutForTuner && layOut();
  new MutationObserver(follow).observe(tuner, { attributeFilter: ["class"] });
}
bench.watch("shown", open);
bench.watch("unchecked", (unchecked) => (byHand.hidden = !unchecked));

// None of this is needed until a run has ended. If it fails, so will its first use, which says why.
post(`/ui/charts/warm/${kind}`, {}).catch(() => {});
loadPlotly()
  .then(() => KINDS_IN_3D.includes(kind) && main.warmWebgl())
  .catch(() => {});
