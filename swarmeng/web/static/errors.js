// Errors in the form's own words, beside their fields.

import { byId } from "./dom.js";
import { activeControls, controlOf, form, labelOf } from "./form.js";

const NO_SERVER = "The server does not answer. Start it again with: swarmeng serve";
const DOTTED_KEY = /'?\b([a-z]+(?:[._][a-z0-9]+)+)\b'?/g;
const MEND_FOR_FILES = "Add it; 'swarmeng init' lists examples that show how.";

// What was thrown, as a list of { key, file, message }.
export function asErrors(thrown) {
  if (Array.isArray(thrown)) return thrown;
  console.error(thrown);
  return [{ message: NO_SERVER }];
}

// The field of the error's file or key; failing that, the first field of the table that the key names.
function controlFor({ key, file }) {
  const controls = activeControls();
  const within = (inner, outer) => `${inner}.`.startsWith(`${outer}.`) || inner.startsWith(`${outer}[`);
  const uploadedAs = (control) => control.type === "file" && file.split(".")[0] === control.name.split(".").at(-1);
  return (
    (file && controls.find(uploadedAs)) ||
    (key && controls.find((control) => within(key, control.name))) ||
    (key && controls.find((control) => within(control.name, key)))
  );
}

// A message may name another field by its key, whole or within its table. Indented lines quote what was typed.
function withLabels(message) {
  const label = (found, key) => {
    const named = activeControls().filter(({ name }) => name === key || name.endsWith(`.${key}`));
    return named.length === 1 ? `“${labelOf(named[0])}”` : found;
  };
  const lines = message.replace(MEND_FOR_FILES, "Fill it in.").split("\n");
  return lines.map((line) => (line.startsWith(" ") ? line : line.replace(DOTTED_KEY, label))).join("\n");
}

// An error in a sentence that starts with its field's label.
export function inWords(error) {
  const { key, file, message } = error;
  const control = controlFor(error);
  let place = [file, key];
  if (control && (file || !key || controlOf(key))) place = [labelOf(controlOf(key) ?? control)];
  else if (control && key.startsWith(control.name)) place = [labelOf(control) + partOf(key.slice(control.name.length))];
  else if (control) place = [];
  return [...place.filter(Boolean), withLabels(message)].join(": ");
}

// "[2].dv" is ", entry 2, dv".
const partOf = (rest) => rest.replace(/\[(\d+)\]/g, ", entry $1").replaceAll(".", ", ");

export function clearErrors() {
  for (const note of form.querySelectorAll(".error")) note.textContent = "";
  for (const control of form.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

export function showErrors(errors) {
  clearErrors();
  for (const error of errors) {
    const control = controlFor(error);
    const note = byId(control ? `${control.id}-error` : "form-error");
    note.textContent += (note.textContent && "\n") + inWords(error);
    control?.setAttribute("aria-invalid", "true");
    control?.closest("details")?.setAttribute("open", "");
  }
  form.querySelector("[aria-invalid]")?.focus();
}
