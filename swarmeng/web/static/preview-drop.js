// A file may be dropped on its field, or on the preview of the file that it is to replace.

import { putFile } from "./form.js";

export function takeDrops(target, input) {
  const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
  target.addEventListener("dragover", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    target.classList.add("dropping");
  });
  target.addEventListener("dragleave", () => target.classList.remove("dropping"));
  target.addEventListener("drop", (event) => {
    target.classList.remove("dropping");
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    putFile(input, event.dataTransfer.files[0]);
    input.dispatchEvent(new Event("change", { bubbles: true }));
  });
}
