// The pinned runs and the one on show, side by side: their curves overlaid, and a table of their figures.

import { bench, post } from "./bench.js";
import { layoutFor } from "./charts-view.js";
import { button, byId, element } from "./dom.js";
import { asErrors } from "./errors.js";
import { plot } from "./plot.js";

const MAX_LABEL = 200; // characters, as the server takes them
const INVITATION = "Pinned. Change the problem and run it again, to compare the two.";
const BY_HAND = "These verdicts are of checked runs. The sliders' design is not among them: check it to add it.";

const mount = byId("comparison");
const download = button({ class: "small" }, savePdf, "Download the comparison as a PDF");
const note = element("p", { class: "comparison-note" });
const fault = element("p", { class: "error", role: "alert" });
const content = element("div");
const canvas = element("div", { class: "comparison-canvas", role: "group" });
const caption = element("figcaption");
const heading = element("header", {}, element("h2", { id: "comparison-title" }, "Comparison"), download);
mount.append(heading, note, fault, content);
mount.setAttribute("role", "region");
mount.setAttribute("aria-labelledby", "comparison-title");

let runs = []; // as they were last asked for
let chart = null;
let chosenTitle = null; // of the plot that the user last chose
let drawnWidth = 0;

// The pins come first, so that each keeps its letter, and differences are from the first of them.
function wanted() {
  const { pinned, shown } = bench;
  const all = shown && !pinned.some(({ id }) => id === shown.id) ? [...pinned, shown] : pinned;
  return all.map(({ id, label }, place) => ({
    id,
    label: (label || (place < pinned.length ? `Pinned ${place + 1}` : "Not pinned")).slice(0, MAX_LABEL),
    shown: id === shown?.id,
  }));
}

async function update() {
  const asked = wanted();
  mount.hidden = bench.pinned.length === 0;
  note.textContent = asked.length < 2 ? INVITATION : bench.unchecked ? BY_HAND : "";
  note.classList.toggle("comparison-caveat", note.textContent === BY_HAND);
  if (JSON.stringify(asked) === JSON.stringify(runs)) return;
  runs = asked;
  fault.textContent = "";
  download.hidden = content.hidden = asked.length < 2;
  content.inert = true; // it is of other runs until the reply has come
  mount.setAttribute("aria-busy", String(asked.length >= 2));
  if (asked.length < 2) return;
  try {
    const view = await post("/ui/comparison", { runs: asked });
    if (asked === runs) await show(view);
  } catch (thrown) {
    if (asked !== runs) return;
    fault.textContent = `The runs could not be compared. ${asErrors(thrown)[0].message}`;
    download.hidden = content.hidden = true;
  }
  if (asked === runs) mount.setAttribute("aria-busy", "false");
}

function show(view) {
  content.inert = false;
  const problem = view.problem.map((table) => ({ ...table, title: "What differs in the problem" }));
  content.replaceChildren(
    element("ul", { class: "comparison-runs", "aria-label": "Compared runs" }, ...view.runs.map(verdictOf)),
    ...view.caveats.map((text) => element("p", { class: "comparison-caveat" }, text)),
    ...(view.plots.length ? [plotChoice(view.plots), element("figure", {}, canvas, caption)] : []),
    element("div", { class: "comparison-tables" }, ...[...problem, ...view.tables].map(tableOf)),
  );
  return draw(view.plots.find(({ title }) => title === chosenTitle) ?? view.plots[0]);
}

function verdictOf({ letter, label, colour, passed, failed, warning }, place) {
  const badge = element("b", { class: "comparison-letter" }, letter);
  badge.style.borderColor = colour;
  const state = element("b", { "data-state": passed ? "pass" : "fail" }, passed ? "Passed" : "Failed");
  const item = element("li", {}, badge, ` ${label} `, state);
  const { id } = runs[place];
  const unpin = () => bench.set("pinned", bench.pinned.filter((run) => run.id !== id));
  if (bench.pinned.some((run) => run.id === id)) item.append(" ", button({ "aria-label": `Remove ${letter} from the comparison` }, unpin, "Remove"));
  if (failed.length) item.append(element("small", {}, `Not met: ${failed.map((name) => `“${name}”`).join(", ")}.`));
  if (warning) item.append(element("small", {}, warning));
  return item;
}

function plotChoice(plots) {
  const options = plots.map(({ title }) => new Option(title, title, false, title === chosenTitle));
  const select = element("select", { id: "comparison-plot" }, ...options);
  select.addEventListener("change", () => {
    chosenTitle = select.value;
    draw(plots[select.selectedIndex]);
  });
  const choice = element("p", { class: "comparison-choice" }, element("label", { for: select.id }, "Overlaid plot"), select);
  choice.hidden = plots.length < 2;
  return choice;
}

async function draw(chosen) {
  chart = chosen?.data ? chosen : null;
  if (!chart) return;
  drawnWidth = content.clientWidth;
  caption.replaceChildren(element("strong", {}, `${chart.title}.`), " ", chart.caption);
  canvas.setAttribute("aria-label", `Overlaid: ${chart.title}`);
  const layout = { ...layoutFor(chart, drawnWidth), width: drawnWidth, uirevision: chart.title };
  canvas.style.height = `${layout.height}px`;
  await plot(canvas, { data: chart.data, layout }, { responsive: false });
}

function tableOf({ title, headers, rows, note }) {
  const head = element("tr", {}, ...headers.map((text) => element(text ? "th" : "td", text ? { scope: "col" } : {}, text)));
  const body = rows.map(([name, ...cells]) => element("tr", {}, element("th", { scope: "row" }, name), ...cells.map((text) => element("td", {}, text))));
  const table = element("table", {}, element("caption", {}, title), element("thead", {}, head), element("tbody", {}, ...body));
  // It may scroll sideways on a phone, so the keyboard must reach it.
  return element("div", { role: "group", tabindex: "0", "aria-label": title }, table, element("small", {}, note));
}

async function savePdf() {
  download.disabled = true;
  fault.textContent = "";
  try {
    const headers = { "Content-Type": "application/json" };
    const response = await fetch("/ui/comparison.pdf", { method: "POST", headers, body: JSON.stringify({ runs }) });
    if (!response.ok) throw (await response.json()).errors;
    const address = URL.createObjectURL(await response.blob());
    element("a", { href: address, download: "comparison.pdf" }).click();
    setTimeout(() => URL.revokeObjectURL(address));
  } catch (thrown) {
    fault.textContent = `The PDF could not be made. ${asErrors(thrown)[0].message}`;
  }
  download.disabled = false;
}

new ResizeObserver(() => content.clientWidth && content.clientWidth !== drawnWidth && draw(chart)).observe(content);
for (const name of ["pinned", "shown", "unchecked"]) bench.watch(name, update);
