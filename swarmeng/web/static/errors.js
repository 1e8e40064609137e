// Errors in the form's own words, beside their fields.

import { byId } from "./dom.js";
import { activeControls, controlOf, form, labelOf } from "./form.js";

const NO_SERVER = "The server does not answer. Start it again with: swarmeng serve";
const DOTTED_KEY = /'?\b([a-z]+(?:[._][a-z0-9]+)+)\b'?/g;
// Two mends that speak to the writer of a file.
const SEE_EXAMPLES = "Add it; 'swarmeng init' lists examples that show how.";
const ADD_A_LINE = /Add it, as in \w+ = "([^"]*)"/;

// What was thrown, as a list of { key, file, message }.
export function asErrors(thrown) {
  if (Array.isArray(thrown)) return thrown;
  console.error(thrown);
  return [{ message: NO_SERVER }];
}

const inText = () => !byId("editor").hidden;
const within = (inner, outer) => `${inner}.`.startsWith(`${outer}.`) || inner.startsWith(`${outer}[`);

// The field of the error's file or key; failing that, the first field of the table that the key names.
function controlFor({ key, file }) {
  const controls = activeControls();
  const stems = ({ name }) => [name.split(".").at(-1), name.replaceAll(".", "-")]; // as uploads.py names them
  const uploadedAs = (control) => control.type === "file" && stems(control).includes(file.split(".")[0]);
  return (
    (file && controls.find(uploadedAs)) ||
    (key && controls.find((control) => within(key, control.name))) ||
    (key && controls.find((control) => within(control.name, key)))
  );
}

// A message may name another field by its key, whole or within its table. Indented lines quote what was typed.
export function withLabels(message) {
  if (inText()) return message;
  const label = (found, key) => {
    const named = activeControls().filter(({ name }) => name === key || name.endsWith(`.${key}`));
    return named.length === 1 ? `“${labelOf(named[0])}”` : found;
  };
  const lines = message.replace(SEE_EXAMPLES, "Fill it in.").replace(ADD_A_LINE, "Fill it in, as in $1").split("\n");
  return lines.map((line) => (line.startsWith(" ") ? line : line.replace(DOTTED_KEY, label))).join("\n");
}

// The index of the line of the scenario's text that an error is about, or -1.
function lineOf({ key, message }) {
  if (!key) return Number(message.match(/^line (\d+):/)?.[1] ?? 0) - 1;
  const visits = {};
  let table = "";
  const keys = byId("scenario").value.split("\n").map((line) => {
    const [, brackets, header] = line.match(/^\s*(\[\[?)\s*([A-Za-z_][\w.]*)\s*\]/) ?? [];
    if (header) {
      visits[header] = (visits[header] ?? 0) + 1;
      table = brackets === "[[" ? `${header}[${visits[header]}]` : header;
      return table;
    }
    const name = line.match(/^\s*([\w.-]+)\s*=/)?.[1];
    return name && (table ? `${table}.${name}` : name);
  });
  const holders = keys.filter((each) => each && within(key, each));
  return holders.length ? keys.indexOf(holders.sort((a, b) => b.length - a.length)[0]) : -1;
}

function selectLine(area, index) {
  const lines = area.value.split("\n");
  const start = lines.slice(0, index).reduce((sum, line) => sum + line.length + 1, 0);
  area.setSelectionRange(start, start + lines[index].length);
  area.scrollTop = (area.scrollHeight * index) / lines.length - area.clientHeight / 2;
}

// An error in a sentence that starts with its field's label, or with its line and key in the scenario's text.
export function inWords(error) {
  const { key, file, message } = error;
  if (inText()) {
    const line = key && lineOf(error) + 1;
    return [line && `line ${line}`, file, key, message].filter(Boolean).join(": ");
  }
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
    const control = inText() ? byId("scenario") : controlFor(error);
    const note = byId(control ? `${control.id}-error` : "form-error");
    note.textContent += (note.textContent && "\n") + inWords(error);
    control?.setAttribute("aria-invalid", "true");
    control?.closest("details")?.setAttribute("open", "");
  }
  form.querySelector("[aria-invalid]")?.focus();
  if (inText() && lineOf(errors[0]) >= 0) selectLine(byId("scenario"), lineOf(errors[0]));
}
