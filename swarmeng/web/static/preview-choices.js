// The preview's drop-downs and boxes. Each mirrors a field of the form, or one place in a field's list or table.

import { element } from "./dom.js";
import { controlOf, getValue, setValue } from "./form.js";

const roleOf = (line) => line.split("=")[0].trim().toLowerCase();
const separatorOf = (key) => (controlOf(key).tagName === "TEXTAREA" ? "\n" : ", ");
const itemsOf = (key) => getValue(key).split(separatorOf(key)[0]).map((item) => item.trim()).filter(Boolean);

function read({ key, slot }) {
  if (slot === null) return getValue(key).trim();
  if (typeof slot === "number") return itemsOf(key)[slot] ?? "";
  const line = itemsOf(key).find((each) => roleOf(each) === slot) ?? "";
  return line.slice(line.indexOf("=") + 1).trim();
}

function write({ key, slot, clears }, value) {
  for (const stale of clears) setValue(stale, "");
  if (slot === null) return setValue(key, value);
  let items = itemsOf(key);
  if (typeof slot === "number") items[slot] = value;
  else items = [...items.filter((line) => roleOf(line) !== slot), value && `${slot} = ${value}`];
  return setValue(key, items.filter(Boolean).join(separatorOf(key)));
}

// What was typed in the form may be none of the options, as a column's number or an unusual unit is.
function dropDown(options, value) {
  const listed = options.some(([each]) => each === value) ? options : [...options, [value, `As typed: ${value}`]];
  return element("select", {}, ...listed.map(([each, wording]) => element("option", { value: each }, wording)));
}

// A labelled control for each choice that the form has a field for. `scope` makes their ids unique.
export function choices(controls, errors, scope) {
  return controls.filter(({ key }) => controlOf(key)).map((control) => {
    const { key, slot, label, options } = control;
    const value = read(control);
    const input = options ? dropDown(options, value) : element("input", { spellcheck: "false", size: "8" });
    Object.assign(input, { id: `${scope}-${key}-${slot}`, value });
    if (errors.some((error) => error.key === key || error.key === `${key}.${slot}`)) {
      if (options && value === "" && input.options[0].text.startsWith("Auto")) input.options[0].text = "Choose…";
      input.setAttribute("aria-invalid", "true");
      input.setAttribute("aria-describedby", `${scope}-errors`);
    }
    input.addEventListener("change", () => write(control, input.value));
    return element("div", { class: "preview-choice" }, element("label", { for: input.id }, label), input);
  });
}
