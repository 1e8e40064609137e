// The page's entry: its buttons and keys, and what is in view.

import { bench, post } from "./bench.js";
import { byId } from "./dom.js";
import "./downloads.js";
import { activeControls, announceFiles, form, readForm, textOf, watchFiles } from "./form.js";
import { cancel, launch } from "./runs.js";
import "./verdict.js";

const [runButton, cancelButton, verdict] = ["run", "cancel", "verdict"].map(byId);
const output = verdict.parentElement;
const isBusy = () => bench.activity?.state === "running";
const inputsNow = () => JSON.stringify(activeControls().map((control) => [control.name, textOf(control)]));

function showButtons() {
  const [gaining, losing] = isBusy() ? [cancelButton, runButton] : [runButton, cancelButton];
  gaining.disabled = false;
  if (document.activeElement === losing) gaining.focus({ preventScroll: true });
  losing.disabled = true;
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (isBusy()) return;
  output.removeAttribute("data-importing");
  const run = await launch(async () => post("/api/runs", await readForm()), { inputs: inputsNow() });
  if (run) verdict.scrollIntoView({ block: "nearest" });
});
form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
});
cancelButton.addEventListener("click", cancel);

const markStale = () => bench.set("stale", bench.shown !== null && bench.shown.inputs !== inputsNow());
for (const type of ["input", "change"]) form.addEventListener(type, markStale);
bench.watch("shown", markStale);
watchFiles(({ reason }) => output.toggleAttribute("data-importing", reason !== "restored"));
addEventListener("load", () => announceFiles("restored"));
bench.watch("activity", showButtons); // only now: a press before this script has loaded would reload the page
