// The editor of the scenario's text. It follows the form until it is edited; then each keeps what it holds,
// until one is written from the other.

import { post, request } from "./bench.js";
import { button, byId, element, notify } from "./dom.js";
import { asErrors, clearErrors, showErrors } from "./errors.js";
import { activeControls, allControls, announceFiles, base64, chooseOptions, fileFromBase64, form, kind } from "./form.js";
import { putFile, putText, readFiles, textOf } from "./form.js";

const [area, list, examples, formButton, textButton] =
  ["scenario", "scenario-files", "scenario-examples", "use-form", "use-text"].map(byId);
const hasForm = allControls.length > 0;

export const editor = {
  inUse: false,
  // Whether the text and its files are the user's own, and no mere copy of the form.
  edited: false,
  files: new Map(), // by the name that the text uses
  // `withUndo` of inputs.js, which sets it.
  offerUndo: null,
};

let copyOfForm = null; // the text that stands for the form as it now is

const announce = () => form.dispatchEvent(new Event("change"));

function setFiles(files) {
  Object.assign(editor, { files, edited: true });
  copyOfForm = null;
  render();
  announce();
}

function render() {
  const { dataset } = form.closest(".bench");
  const mode = editor.inUse ? "text" : "form";
  if (dataset.mode !== mode) {
    dataset.mode = mode;
    dispatchEvent(new Event("resize")); // the result's column has changed its width, and plotly listens for this
  }
  byId("editor").hidden = !editor.inUse;
  byId("fields").hidden = editor.inUse;
  formButton?.setAttribute("aria-pressed", !editor.inUse);
  textButton?.setAttribute("aria-pressed", editor.inUse);
  byId("editor-apart").hidden = !(editor.edited && hasForm);
  const row = (name) => {
    const remove = () => setFiles(new Map([...editor.files].filter(([other]) => other !== name)));
    return element("li", {}, name, button({ "aria-label": `Remove ${name}` }, remove, "Remove"));
  };
  list.replaceChildren(...[...editor.files.keys()].map(row));
}

export const editorText = () => area.value;

export function setEditor({ inUse = editor.inUse, edited, text, files }) {
  Object.assign(editor, { inUse, edited, files });
  area.value = text;
  copyOfForm = edited ? null : text;
  render();
}

// Two fields may hold different files of one name.
async function nameAmong(files, file) {
  let name = file.name;
  while (files.has(name) && (await base64(files.get(name))) !== (await base64(file))) name = `other-${name}`;
  return name;
}

async function copyForm() {
  const submission = { kind, values: {}, files: {} };
  const files = new Map();
  for (const control of activeControls()) {
    if (control.type !== "file") {
      submission.values[control.name] = textOf(control);
    } else if (control.files.length) {
      submission.files[control.name] = await nameAmong(files, control.files[0]);
      files.set(submission.files[control.name], control.files[0]);
    }
  }
  const { text } = await post("/ui/scenarios/from-form", submission);
  setEditor({ inUse: true, edited: false, text, files });
}

// Gives a remark, as a list of the form must hold a choice even where the text makes none.
async function fillForm() {
  const names = Object.fromEntries([...editor.files.keys()].map((name) => [name, ""]));
  const { option, values, files, chosen } = await post("/ui/scenarios/to-form", { kind, text: area.value, files: names });
  chooseOptions([option]);
  for (const control of activeControls()) {
    if (control.type === "file") {
      putFile(control, editor.files.get(files[control.name]));
      continue;
    }
    const text = values[control.name] ?? "";
    if (text && text !== textOf(control)) control.closest("details")?.setAttribute("open", "");
    putText(control, text);
  }
  setEditor({ inUse: false, edited: false, text: "", files: new Map() });
  announceFiles("restored");
  return chosen.length ? `Check what the text left open: ${chosen.join("; ")}.` : "";
}

function adopt({ text, files, kind: itsKind }) {
  const page = document.querySelector(`nav a[href$="/${CSS.escape(itsKind ?? kind)}"]`);
  if (page && !page.hasAttribute("aria-current")) {
    throw [{ message: `This scenario is for the ${page.textContent} page. Open it there.` }];
  }
  const named = Object.entries(files).map(([name, content]) => [name, fileFromBase64(name, content)]);
  setEditor({ inUse: true, edited: true, text, files: new Map(named) });
  announceFiles("switched");
}

export const openExample = async (name) => adopt(await request(`/ui/scenarios/examples/${name}`));

// A bare scenario file keeps the data files that are there, which it may well name.
async function openFile(file) {
  const earlier = editor.files;
  const { content } = await readFiles([["content", file]]);
  adopt(await post("/ui/scenarios/open", { content }));
  if (editor.files.size === 0) setFiles(earlier);
}

// Runs a change of the editor, and shows its errors. With `done`, the change can be undone.
async function attempt(change, done) {
  clearErrors();
  try {
    await (done ? editor.offerUndo(done, change) : change());
  } catch (thrown) {
    showErrors(asErrors(thrown));
  }
  announce();
}

export async function startText() {
  return post("/ui/scenarios/runs", { kind, text: area.value, files: await readFiles(editor.files) });
}

const moveToForm = () => attempt(fillForm, "The form was filled from the text.");

function use(inUse) {
  editor.inUse = inUse;
  render();
  if (inUse || !editor.edited) notify("");
  else notify("The form does not show the edits of the text, which are kept.", { text: "Fill it from the text", act: moveToForm });
}

// A browser does not tell a file's folder, so "log.csv" replaces a zip's "data/log.csv" if that is the only one.
function addFiles(added) {
  const files = new Map(editor.files);
  for (const file of added) {
    const namesakes = [...files.keys()].filter((name) => name.split("/").at(-1) === file.name);
    files.set(namesakes.length === 1 ? namesakes[0] : file.name, file);
  }
  setFiles(files);
  announceFiles("switched");
}

area.addEventListener("input", () => {
  editor.edited = area.value !== copyOfForm;
  render();
});
byId("fields").addEventListener("change", () => (copyOfForm = null));
formButton?.addEventListener("click", () => attempt(() => use(false)));
textButton?.addEventListener("click", () => attempt(() => (editor.edited ? use(true) : copyForm())));
byId("copy-form").addEventListener("click", () => attempt(copyForm, "The text was written from the form."));
byId("fill-form").addEventListener("click", moveToForm);
byId("scenario-open").addEventListener("change", async ({ target }) => {
  const [file] = target.files;
  if (file) await attempt(() => openFile(file), `${file.name} was opened.`);
  target.value = "";
});
byId("scenario-add").addEventListener("change", ({ target }) => {
  addFiles(target.files);
  target.value = "";
});
examples.addEventListener("change", () => {
  if (examples.value) attempt(() => openExample(examples.value), "The example was opened.");
});
