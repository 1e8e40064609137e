// The preview of the form's files: asks the server how they are read, shows that, and folds away for a run.

import { bench, post, request } from "./bench.js";
import { byId, element } from "./dom.js";
import { asErrors } from "./errors.js";
import { activeControls, allControls, form, kind, textOf, watchFiles } from "./form.js";
import { Card } from "./preview-card.js";
import { takeDrops } from "./preview-drop.js";
import "./preview-forget.js";

const TYPING_PAUSE = 250; // ms
const GONE = 410;

const mount = byId("preview");
const summary = element("summary");
const body = element("div", { class: "preview-cards" });
const details = element("details", { open: "" }, summary, body);
mount.append(details);

const digests = new WeakMap(); // by File: what the server knows it by
let cards = []; // one for each file in use
let answered = null; // the values that the cards show the reading for
let isAsking = false;
let timer = null;

const tableOf = (key) => key.slice(0, key.lastIndexOf(".") + 1);
const fileInputs = () => activeControls().filter((control) => control.files?.length);

// Only the keys beside a file's own can bear on its reading.
function valuesNow() {
  const tables = cards.map((card) => tableOf(card.key));
  const bears = (control) => control.type !== "file" && control.name !== "title" && tables.includes(tableOf(control.name));
  return Object.fromEntries(activeControls().filter(bears).map((control) => [control.name, textOf(control)]));
}

async function send(file) {
  const content = await file.arrayBuffer().catch(() => {
    throw [{ message: `${file.name} has changed or cannot be read. Choose it again.` }];
  });
  const headers = { "Content-Type": "application/octet-stream" };
  return (await request("/ui/preview/files", { method: "POST", headers, body: content })).digest;
}

async function ask(asked, values) {
  if (asked.reduce((sum, { file }) => sum + file.size, 0) > Number(form.dataset.maxUpload)) {
    throw [{ message: form.dataset.tooLarge }];
  }
  const files = {};
  for (const { key, file } of asked) {
    if (!digests.has(file)) digests.set(file, await send(file));
    files[key] = { digest: digests.get(file), name: file.name };
  }
  return (await post("/ui/preview", { kind, values, files })).files;
}

async function views(asked, values) {
  try {
    return await ask(asked, values);
  } catch (errors) {
    if (errors.status !== GONE) throw errors;
    for (const { file } of asked) digests.delete(file);
    return ask(asked, values);
  }
}

function showSummary() {
  const lines = cards.map((card) => card.summary());
  const state = ["error", "reading", "warning", "read"].find((each) => lines.some((line) => line.state === each));
  mount.dataset.state = state ?? "";
  summary.replaceChildren(element("b", {}, "Preview"), ` ${lines.map((line) => line.text).join(" · ")}`);
}

// One question at a time. What changes meanwhile is asked about next, and the outdated answer is not shown.
async function refresh() {
  if (isAsking) return;
  isAsking = true;
  while (cards.length && answered !== JSON.stringify(valuesNow())) {
    const asked = cards;
    const values = valuesNow();
    const replies = await views(asked, values).catch((thrown) => asked.map(({ key }) => ({ key, errors: asErrors(thrown) })));
    if (asked !== cards || JSON.stringify(values) !== JSON.stringify(valuesNow())) continue;
    answered = JSON.stringify(values);
    for (const card of cards) card.show(replies.find(({ key }) => key === card.key) ?? {});
    const order = replies.map(({ key }) => cards.find((card) => card.key === key).element);
    if (order.some((each, place) => body.children[place] !== each)) body.prepend(...order);
    showSummary();
  }
  isAsking = false;
  mount.removeAttribute("aria-busy");
}

function refreshAfter(delay) {
  if (isAsking || (cards.length && answered !== JSON.stringify(valuesNow()))) mount.setAttribute("aria-busy", "true");
  clearTimeout(timer);
  timer = setTimeout(refresh, delay);
}

watchFiles(({ reason }) => {
  const earlier = cards;
  cards = fileInputs().map((input) => earlier.find((card) => card.isOf(input)) ?? new Card(input));
  for (const card of earlier) if (!cards.includes(card)) card.remove();
  body.replaceChildren(...cards.map((card) => card.element));
  answered = null;
  mount.hidden = cards.length === 0;
  details.open = reason !== "restored" || bench.shown === null;
  showSummary();
  refreshAfter(0);
});
for (const input of allControls.filter(({ type }) => type === "file")) takeDrops(input.closest(".field"), input);
form.addEventListener("input", () => refreshAfter(TYPING_PAUSE));
form.addEventListener("change", () => refreshAfter(0));

bench.watch("shown", (run) => (details.open = run === null));
bench.watch("activity", (activity) => (details.open ||= activity?.state === "invalid"));
