// The page's inputs as plain data: to keep them, to bring them back, and to tell whether a result is of them.
//
// Inputs are { form, text, inText }. `form` is { options, values, files }, with each control under its alternative
// and key. `text` is { edited, text, files }. A file is the { name, digest } of storage.js.

import { bench } from "./bench.js";
import { byId, notify } from "./dom.js";
import { editor, editorText, openExample, setEditor } from "./editor.js";
import { clearErrors } from "./errors.js";
import { activeControls, allControls, announceFiles, chooseOptions, chosenOptions, form, putFile, putText, textOf } from "./form.js";
import { keepFile, keptFile, loadForTab, saveForTab } from "./storage.js";

const placeOf = (control) => `${control.closest("[data-option]")?.dataset.option ?? ""}/${control.name}`;
const keep = (file) => keepFile(file, Number(form.dataset.maxUpload));
const isFile = (control) => control.type === "file";
const valuesOf = (controls) => Object.fromEntries(controls.filter((each) => !isFile(each)).map((each) => [placeOf(each), textOf(each)]));

// The example, as the page opened on it.
const example = { options: chosenOptions(), values: valuesOf(allControls) };
const exampleFiles = new Map(allControls.filter(isFile).map((input) => [input, input.files[0]]));

async function kept(pairs) {
  return Object.fromEntries(await Promise.all(pairs.map(async ([name, file]) => [name, await keep(file)])));
}

async function formInputs(controls) {
  const chosen = controls.filter((control) => control.files?.length).map((input) => [placeOf(input), input.files[0]]);
  return { options: chosenOptions(), values: valuesOf(controls), files: await kept(chosen) };
}

const textInputs = async () => ({ edited: editor.edited, text: editorText(), files: await kept([...editor.files]) });

async function allInputs() {
  const [formPart, text] = await Promise.all([formInputs(allControls), textInputs()]);
  return { form: formPart, text, inText: editor.inUse };
}

// What Run would solve: the form's fields in use, or else the text.
export async function inputsInUse() {
  if (editor.inUse && editor.edited) return { text: await textInputs(), inText: true };
  return { form: await formInputs(activeControls()), inText: false };
}

// Leaves out what cannot change the answer: empty fields, spaces around a value, and the names of a form's files.
function essence({ form: formPart, text }) {
  if (text) return JSON.stringify([text.text.trim(), Object.entries(text.files).sort()]);
  const values = Object.entries(formPart.values).map(([place, value]) => [place, value.trim()]);
  const files = Object.entries(formPart.files).map(([place, { digest }]) => [place, digest]);
  return JSON.stringify([...values, ...files].filter(([, value]) => value !== "").sort());
}

async function fetchFiles(references, missing) {
  const files = new Map();
  for (const [name, reference] of Object.entries(references)) {
    const file = await keptFile(reference);
    if (file) files.set(name, file);
    else missing.push(reference.name);
  }
  return files;
}

// The fields that are not among the values stay as they are. A fold that hides a change from the example opens.
function fillForm({ options, values }) {
  chooseOptions(options);
  for (const control of allControls.filter((each) => placeOf(each) in values)) {
    const place = placeOf(control);
    putText(control, values[place]);
    if (values[place] !== example.values[place]) control.closest("details")?.setAttribute("open", "");
  }
}

// A file that the user chooses while these are fetched stays.
async function fillFiles(controls, references, missing) {
  const before = new Map(controls.filter(isFile).map((input) => [input, input.files[0]]));
  const files = await fetchFiles(references, missing);
  for (const [input, file] of before) if (input.files[0] === file) putFile(input, files.get(placeOf(input)));
}

// Takes all the inputs, or those of a run, which are only the ones that were in use.
export async function restoreInputs({ form: formPart, text, inText }) {
  const missing = [];
  clearErrors();
  if (formPart) fillForm(formPart);
  setEditor({ edited: editor.edited, text: editorText(), ...text, files: editor.files, inUse: inText });
  if (formPart) await fillFiles(text ? allControls : activeControls(), formPart.files, missing);
  if (text) setEditor({ edited: editor.edited, text: editorText(), files: await fetchFiles(text.files, missing) });
  if (missing.length) byId("form-error").textContent = `The browser has not kept ${missing.join(", ")}. Choose it again.`;
  announceFiles("restored");
  await noteChange();
}

// Runs a change that overwrites the inputs, and offers the way back. The change may give a remark to follow `done`.
export async function withUndo(done, change) {
  const before = await allInputs();
  const remark = await change();
  const undo = () => restoreInputs(before).then(() => notify(""));
  notify(remark ? `${done} ${remark}` : done, { text: "Undo", act: undo });
}

export async function restoreExample() {
  clearErrors();
  if (allControls.length) {
    fillForm(example);
    for (const [input, file] of exampleFiles) putFile(input, file);
    setEditor({ inUse: false, edited: false, text: "", files: new Map() });
  } else {
    await openExample(form.dataset.kind);
  }
  announceFiles("restored");
  await noteChange();
}

// Hashing a file takes a moment, so an earlier call may end after a later one, and must then be dropped.
let latestChange = 0;

async function noteChange() {
  const change = ++latestChange;
  const [all, inUse] = await Promise.all([allInputs(), inputsInUse()]);
  if (change !== latestChange) return;
  saveForTab("inputs", all);
  const stale = bench.shown !== null && essence(bench.shown.inputs) !== essence(inUse);
  if (stale !== bench.stale) bench.set("stale", stale);
}

// Brings back what this tab held, and gives it.
export async function openInputs() {
  const saved = loadForTab("inputs");
  if (saved) await restoreInputs(saved);
  else if (allControls.length) announceFiles("restored");
  else await restoreExample();
  return saved;
}

// From here on, each edit is kept and compared with the run on show.
export function keepInputs() {
  for (const type of ["input", "change"]) form.addEventListener(type, noteChange);
  bench.watch("shown", noteChange);
}

editor.offerUndo = withUndo;
