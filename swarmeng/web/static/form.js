// Reading the form, and showing errors beside their fields.

export const form = document.querySelector("form");
const formError = document.getElementById("form-error");

const activeControls = () => [...form.querySelectorAll(".field [name]:enabled")];

function showChosenGroups() {
  for (const group of form.querySelectorAll("[data-switch]")) {
    group.hidden = group.disabled = form.elements[group.dataset.switch].value !== group.dataset.option;
  }
}

function loadExample(input) {
  const bytes = Uint8Array.from(atob(input.dataset.example), (character) => character.charCodeAt(0));
  const transfer = new DataTransfer();
  transfer.items.add(new File([bytes], input.dataset.exampleName));
  input.files = transfer.files;
}

const base64 = (file, key) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject([{ key, message: `${file.name} has changed or cannot be read. Choose it again.` }]);
    reader.readAsDataURL(file);
  });

// Throws a list of errors, in the form that the server uses.
export async function readForm() {
  const submission = { kind: form.dataset.kind, values: {}, files: {} };
  let uploaded = 0;
  for (const control of activeControls()) {
    if (control.type !== "file") {
      if (control.type !== "checkbox" || control.checked) submission.values[control.name] = control.value;
    } else if (control.files.length) {
      uploaded += control.files[0].size;
      if (uploaded > Number(form.dataset.maxUpload)) throw [{ key: control.name, message: form.dataset.tooLarge }];
      submission.files[control.name] = await base64(control.files[0], control.name);
    }
  }
  return submission;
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

export function showErrors(errors) {
  for (const note of form.querySelectorAll(".error")) note.textContent = "";
  for (const control of form.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
  for (const error of errors) {
    const control = controlFor(error);
    const note = control ? document.getElementById(`${control.id}-error`) : formError;
    const place = control && (!error.key || error.key === control.name) ? [] : [error.file, error.key];
    note.textContent += (note.textContent && "\n") + [...place.filter(Boolean), error.message].join(": ");
    control?.setAttribute("aria-invalid", "true");
    control?.closest("details")?.setAttribute("open", "");
  }
  form.querySelector("[aria-invalid]")?.focus();
}

form.addEventListener("change", showChosenGroups);
showChosenGroups();
form.querySelectorAll("[data-example]").forEach(loadExample);
for (const button of form.querySelectorAll(".remove")) {
  button.addEventListener("click", () => (button.previousElementSibling.value = ""));
}
