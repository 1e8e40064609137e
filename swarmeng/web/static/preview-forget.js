// What belonged to one file must not apply to the next. It is cleared, and the page says so and offers it back.

import { notify } from "./dom.js";
import { activeControls, allControls, announceFiles, controlOf, form, getFile, labelOf } from "./form.js";
import { putFile, setValue, textOf, watchFiles } from "./form.js";

const TABLE_KEYS = ["time_unit", "sample_period", "start", "end", "sheet", "skip_rows"];
const LOG_KEYS = ["time", "input", "output", "setpoint", "disturbances", "inputs", "outputs", "fit"];
const MEASUREMENT_KEYS = [...TABLE_KEYS, "range_unit"];
// By the last part of a file's key: the keys beside it that say how to read it.
const READ_WITH = { step_test: [...LOG_KEYS, ...TABLE_KEYS], measurements: MEASUREMENT_KEYS, file: ["object"] };
// The keys that describe a recording. Those typed while the example was on show are meant for the user's file.
const DESCRIBED_BY = {
  step_test: ["input_scale", "output_scale"],
  measurements: ["model", "reference", "speed", "sigma"],
};
const ANCHORS_ROLE = /^\s*(anchors_id|x|y|z|height|lat|lon)\s*=/i;
const TRUTH_ROLE = /^\s*truth_/i;

const filesNow = () => new Map(allControls.filter(({ type }) => type === "file").map((input) => [input, input.files[0]]));

let held = filesNow(); // the file that each input held at the last event
const chosen = new Set(); // the inputs whose files the user has chosen, even if they are copies of the example's
let isNoticeUp = false;

const groupOf = (control) => control.closest("[data-switch]") ?? control.form;
const isShipped = (input, file) => file.name === input.dataset.exampleName && file.size === atob(input.dataset.example).length;

// The inputs of a group that held the example's files; none if any of its files was the user's.
function exampleInputs(input) {
  const filled = [...held.keys()].filter((other) => held.get(other) && groupOf(other) === groupOf(input));
  return filled.every((other) => !chosen.has(other) && isShipped(other, held.get(other))) ? filled : [];
}

// The lines of a position's `columns` that are not about this file.
function otherColumns(part, { isAlone }) {
  const isOwn = (line) => {
    if (part === "truth" || TRUTH_ROLE.test(line)) return part === "truth" && TRUTH_ROLE.test(line);
    return isAlone || ANCHORS_ROLE.test(line) === (part === "anchors");
  };
  return controlOf("columns").value.split("\n").filter((line) => !isOwn(line)).join("\n");
}

// The new text, by key, of each field that went with the file that an input held.
function withoutKeysOf(input, { wasExample }) {
  const part = input.name.split(".").at(-1);
  const table = input.name.slice(0, -part.length);
  const partner = { anchors: "measurements", measurements: "anchors" }[part];
  const isAlone = partner !== undefined && !held.get(controlOf(partner));
  const like = part === "anchors" && isAlone ? "measurements" : part; // a lone file of anchors has their ranges
  const names = [...(READ_WITH[like] ?? []), ...(wasExample ? [] : (DESCRIBED_BY[like] ?? []))];
  const texts = new Map(names.map((name) => [table + name, ""]));
  if (controlOf("columns")) {
    texts.set("columns", otherColumns(part, { isAlone }));
    if (part === "anchors" || isAlone) texts.set("coordinate_unit", "");
    if (!/\.xls\w?$/i.test(getFile("measurements")?.name ?? "")) texts.set("sheet", "");
  }
  return texts;
}

// The typed values and ticks that a group opens on, as far as they still stand. They suit the example alone.
function exampleValues(input) {
  const isExamples = ({ type, checked, defaultChecked, value, defaultValue }) =>
    type === "checkbox" ? defaultChecked && checked : defaultValue && value === defaultValue;
  return activeControls().filter((control) => groupOf(control) === groupOf(input) && isExamples(control));
}

function forget(input, { isReplaced }) {
  const examples = exampleInputs(input);
  const wasExample = examples.length > 0;
  const truth = controlOf("truth");
  let companions = isReplaced ? examples.filter((other) => other !== input) : [];
  if (!wasExample && input.name === "measurements" && held.get(input) && held.get(truth)) companions = [truth];

  const cleared = new Map(); // by control: its text or its file before
  const write = (control, text) => {
    if (!control || textOf(control).trim() === text.trim()) return;
    if (!cleared.has(control)) cleared.set(control, textOf(control));
    setValue(control.name, text);
  };
  for (const gone of [input, ...companions].filter((each) => held.get(each))) {
    for (const [key, text] of withoutKeysOf(gone, { wasExample })) write(controlOf(key), text);
  }
  if (wasExample && isReplaced) for (const control of exampleValues(input)) write(control, "");
  for (const companion of companions) {
    cleared.set(companion, held.get(companion));
    putFile(companion, null);
  }
  if (cleared.size) offerBack(cleared, wasExample ? "the example" : held.get(input).name);
}

function offerBack(cleared, owner) {
  const act = () => {
    for (const [control, before] of cleared) {
      if (control.type === "file") putFile(control, before);
      else setValue(control.name, before);
    }
    announceFiles("switched");
    form.dispatchEvent(new Event("change"));
  };
  const labels = [...cleared.keys()].map(labelOf).join("; ");
  notify(`Cleared what went with ${owner}: ${labels}.`, { text: "Keep for this file", act });
  isNoticeUp = true;
}

// A file that is chosen again under the same name fires no change, though it may have been rewritten.
for (const input of held.keys()) {
  input.addEventListener("cancel", () => {
    const stamp = (file) => `${file?.size} ${file?.lastModified}`;
    if (stamp(input.files[0]) !== stamp(held.get(input))) input.dispatchEvent(new Event("change", { bubbles: true }));
  });
}

watchFiles(({ key, reason }) => {
  if (isNoticeUp) notify("");
  isNoticeUp = false;
  if (key) forget(controlOf(key), { isReplaced: reason === "chosen" });
  if (reason === "chosen") chosen.add(controlOf(key));
  if (reason === "restored") chosen.clear();
  held = filesNow();
});
