// The form's fields, by their scenario keys. Only those of the chosen alternative count.

import { byId } from "./dom.js";

export const form = document.querySelector("form");
export const kind = form.dataset.kind;

const fields = byId("fields");
export const allControls = [...fields.querySelectorAll(".field [name]")];
export const activeControls = () => allControls.filter((control) => !control.matches(":disabled"));
export const controlOf = (key) => activeControls().find((control) => control.name === key);
export const labelOf = (control) => control.labels[0].textContent.trim();

export function textOf(control) {
  if (control.type === "checkbox") return control.checked ? "true" : "";
  return control.value;
}

export function putText(control, text) {
  if (control.type === "checkbox") control.checked = text === "true";
  else control.value = text;
}

export function putFile(input, file) {
  const transfer = new DataTransfer();
  if (file) transfer.items.add(file);
  input.files = transfer.files;
}

// A field's text ("true" or "" for a tick box), or undefined if the form has no such field in use.
export function getValue(key) {
  const control = controlOf(key);
  return control && textOf(control);
}

// Sets a field as typing does, events included. Gives whether the form has such a field in use.
export function setValue(key, value) {
  const control = controlOf(key);
  if (!control) return false;
  const text = String(value ?? "");
  if (textOf(control) === text) return true;
  putText(control, text);
  for (const type of ["input", "change"]) control.dispatchEvent(new Event(type, { bubbles: true }));
  return true;
}

// The File of a file field in use, or null.
export const getFile = (key) => controlOf(key)?.files?.[0] ?? null;

// Calls `watcher({ key, reason })` when the files in use change. The reason is "chosen" or "removed", with the
// field's key; or, with a null key, "switched" (to another alternative, or other files of the text) or "restored"
// (the whole form was set: once the page has opened, from the history or the text, or to the example).
export function watchFiles(watcher) {
  form.addEventListener("files", (event) => watcher(event.detail));
}

export const announceFiles = (reason, key = null) => form.dispatchEvent(new CustomEvent("files", { detail: { key, reason } }));

function showChosenGroups() {
  for (const group of fields.querySelectorAll("[data-switch]")) {
    group.hidden = group.disabled = form.elements[group.dataset.switch].value !== group.dataset.option;
  }
}

const radios = [...fields.querySelectorAll(".switch input")];

// The titles of the alternatives in use.
export const chosenOptions = () => radios.filter((radio) => radio.checked).map((radio) => radio.value);

export function chooseOptions(options) {
  for (const radio of radios) if (options.includes(radio.value)) radio.checked = true;
  showChosenGroups();
}

export function fileFromBase64(name, content) {
  const bytes = Uint8Array.from(atob(content), (character) => character.charCodeAt(0));
  return new File([bytes], name);
}

// A file's content in base64. Like `readFiles` and `readForm`, it throws a list of errors as the server does.
export const base64 = (file, key) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject([{ key, message: `${file.name} has changed or cannot be read. Choose it again.` }]);
    reader.readAsDataURL(file);
  });

// From [key, File] pairs to the `files` of a request.
export async function readFiles(pairs) {
  const contents = [];
  let uploaded = 0;
  for (const [key, file] of pairs) {
    uploaded += file.size;
    if (uploaded > Number(form.dataset.maxUpload)) throw [{ key, message: form.dataset.tooLarge }];
    contents.push([key, await base64(file, key)]);
  }
  return Object.fromEntries(contents);
}

export async function readForm() {
  const values = {};
  const files = [];
  for (const control of activeControls()) {
    if (control.type !== "file") values[control.name] = textOf(control);
    else if (control.files.length) files.push([control.name, control.files[0]]);
  }
  const names = Object.fromEntries(files.map(([key, file]) => [key, file.name]));
  return { kind, values, names, files: await readFiles(files) };
}

fields.addEventListener("change", ({ target }) => {
  if (target.type === "radio") {
    showChosenGroups();
    announceFiles("switched");
  } else if (target.type === "file") {
    announceFiles(target.files.length ? "chosen" : "removed", target.name);
  }
});
for (const button of fields.querySelectorAll(".remove")) {
  button.addEventListener("click", () => {
    const input = button.previousElementSibling;
    putFile(input, null);
    input.dispatchEvent(new Event("change", { bubbles: true }));
  });
}
for (const input of fields.querySelectorAll("[data-example]")) {
  putFile(input, fileFromBase64(input.dataset.exampleName, input.dataset.example));
}
showChosenGroups();
