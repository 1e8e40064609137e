// The preview of the files of the form or the text: asks the server how they are read, shows that, and folds away for a run.

import { bench, post, request } from "./bench.js";
import { byId, element } from "./dom.js";
import { editor, editorText } from "./editor.js";
import { asErrors, inWords } from "./errors.js";
import { activeControls, allControls, form, kind, textOf, watchFiles } from "./form.js";
import { Card } from "./preview-card.js";
import { takeDrops } from "./preview-drop.js";
import "./preview-forget.js";

const TYPING_PAUSE = { form: 250, text: 800 }; // ms; a half-typed line spoils the whole text
const GONE = 410;

const mount = byId("preview");
const summary = element("summary");
const body = element("div", { class: "preview-cards" });
const details = element("details", { open: "" }, summary, body);
mount.append(details);

const digests = new WeakMap(); // by File: what the server knows it by
let files = new Map(); // those in use: the form's by their keys, or else the editor's own by their names
let mode = "form";
let cards = [];
let answered = null; // the question that the cards show the reading for, as JSON
let isAsking = false;
let timer = null;

const tableOf = (key) => key.slice(0, key.lastIndexOf(".") + 1);
const fileInputs = () => activeControls().filter((control) => control.files?.length);

// In a form, only the keys beside a file's own can bear on its reading.
function question() {
  if (mode === "text") return { text: editorText() };
  const tables = [...files.keys()].map(tableOf);
  const bears = (control) => control.type !== "file" && control.name !== "title" && tables.includes(tableOf(control.name));
  return { values: Object.fromEntries(activeControls().filter(bears).map((control) => [control.name, textOf(control)])) };
}

const isOutdated = () => files.size > 0 && answered !== JSON.stringify(question());

async function send(file) {
  const content = await file.arrayBuffer().catch(() => {
    throw [{ message: `${file.name} has changed or cannot be read. Choose it again.` }];
  });
  const headers = { "Content-Type": "application/octet-stream" };
  return (await request("/ui/preview/files", { method: "POST", headers, body: content })).digest;
}

async function ask(askedFiles, asked) {
  if ([...askedFiles.values()].reduce((sum, file) => sum + file.size, 0) > Number(form.dataset.maxUpload)) {
    throw [{ message: form.dataset.tooLarge }];
  }
  const sent = {};
  for (const [key, file] of askedFiles) {
    if (!digests.has(file)) digests.set(file, await send(file));
    sent[key] = { digest: digests.get(file), name: file.name };
  }
  return (await post("text" in asked ? "/ui/preview/text" : "/ui/preview", { kind, ...asked, files: sent })).files;
}

async function viewsOf(askedFiles, asked) {
  try {
    return await ask(askedFiles, asked);
  } catch (errors) {
    if (errors.status !== GONE) throw errors;
    for (const file of askedFiles.values()) digests.delete(file);
    return ask(askedFiles, asked);
  }
}

function setCards(wanted) {
  for (const card of cards) if (!wanted.includes(card)) card.remove();
  cards = wanted;
  const isInPlace = cards.length === body.children.length && cards.every((card, place) => body.children[place] === card.element);
  if (!isInPlace) body.replaceChildren(...cards.map((card) => card.element)); // which drops the focus
}

function showSummary(lines) {
  const state = ["error", "reading", "warning", "read"].find((each) => lines.some((line) => line.state === each));
  mount.hidden = lines.length === 0;
  mount.dataset.state = state ?? "";
  summary.replaceChildren(element("b", {}, "Preview"), ` ${lines.map((line) => line.text).join(" · ")}`);
}

const showCardsSummary = () => showSummary(cards.map((card) => card.summary()));

// A form has a card for each of its files, in the order of the views. Of a text, only the views tell which files it names.
function showViews(views) {
  const cardOf = ({ key, name }) =>
    cards.find((card) => card.key === key && (mode === "form" || card.file.name === name)) ?? new Card(key, { name });
  const viewed = views.map(cardOf);
  setCards(mode === "form" ? [...new Set([...viewed, ...cards])] : viewed);
  for (const card of cards) card.show(views.find(({ key }) => key === card.key) ?? {});
  showCardsSummary();
}

function showRefusal(errors) {
  if (mode === "form") return showViews(cards.map(({ key }) => ({ key, errors })));
  setCards([]);
  showSummary([{ state: "error", text: inWords(errors[0]) }]);
}

// One question at a time. What changes meanwhile is asked about next, and the outdated answer is not shown.
async function refresh() {
  if (isAsking) return;
  isAsking = true;
  while (isOutdated()) {
    const askedFiles = files;
    const asked = question();
    const reply = await viewsOf(askedFiles, asked).then((views) => ({ views }), (thrown) => ({ errors: asErrors(thrown) }));
    if (askedFiles !== files || JSON.stringify(asked) !== JSON.stringify(question())) continue;
    answered = JSON.stringify(asked);
    if (reply.views) showViews(reply.views);
    else showRefusal(reply.errors);
  }
  isAsking = false;
  mount.removeAttribute("aria-busy");
}

function refreshAfter(delay) {
  if (isAsking || isOutdated()) mount.setAttribute("aria-busy", "true");
  clearTimeout(timer);
  timer = setTimeout(refresh, delay);
}

function takeFiles() {
  mode = editor.inUse ? "text" : "form";
  const inputs = editor.inUse ? [] : fileInputs();
  files = editor.inUse ? editor.files : new Map(inputs.map((input) => [input.name, input.files[0]]));
  setCards(inputs.map((input) => cards.find((card) => card.isOf(input)) ?? new Card(input.name, input.files[0], input)));
  answered = null;
  if (editor.inUse && files.size) showSummary([{ state: "reading", text: "reading…" }]);
  else showCardsSummary();
  refreshAfter(0);
}

watchFiles(({ reason }) => {
  details.open = reason !== "restored" || bench.shown === null;
  takeFiles();
});
for (const input of allControls.filter(({ type }) => type === "file")) takeDrops(input.closest(".field"), input);
form.addEventListener("input", () => refreshAfter(TYPING_PAUSE[mode]));
form.addEventListener("change", () => {
  const hasOtherFiles = editor.inUse ? editor.files !== files : mode === "text";
  if (hasOtherFiles) takeFiles();
  else refreshAfter(0);
});

bench.watch("shown", (run) => (details.open = run === null));
bench.watch("activity", (activity) => (details.open ||= activity?.state === "invalid"));
