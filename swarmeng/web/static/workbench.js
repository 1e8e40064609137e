// The page's entry: it brings back what was here, and wires the buttons and keys.

import { bench } from "./bench.js";
import { byId, notify } from "./dom.js";
import "./downloads.js";
import { asErrors, showErrors } from "./errors.js";
import { form, watchFiles } from "./form.js";
import { openHistory } from "./history.js";
import { keepInputs, openInputs, restoreExample, withUndo } from "./inputs.js";
import { records, reloadRecords } from "./records.js";
import { cancel, isBusy, solve, warmUp } from "./runs.js";
import { forgetFiles } from "./storage.js";
import "./verdict.js";

const [runButton, cancelButton, verdict] = ["run", "cancel", "verdict"].map(byId);
const output = verdict.parentElement;
const complain = (thrown) => showErrors(asErrors(thrown));

function showButtons() {
  const [gaining, losing] = isBusy() ? [cancelButton, runButton] : [runButton, cancelButton];
  gaining.disabled = false;
  if (document.activeElement === losing) gaining.focus({ preventScroll: true });
  losing.disabled = true;
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (runButton.disabled) return;
  notify("");
  const solved = solve();
  verdict.scrollIntoView({ block: "nearest" });
  if (await solved) output.scrollIntoView({ block: "start" });
});
form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
});
cancelButton.addEventListener("click", cancel);
byId("example").addEventListener("click", () => withUndo("The example is back.", restoreExample).catch(complain));

watchFiles(({ reason }) => output.toggleAttribute("data-importing", reason !== "restored"));
bench.watch("shown", () => output.removeAttribute("data-importing"));
// A page that comes back from the browser's cache has missed what other pages did meanwhile.
addEventListener("pageshow", ({ persisted }) => persisted && reloadRecords());

// By this event the other parts' modules have run, and are listening.
addEventListener("DOMContentLoaded", async () => {
  warmUp();
  const inputs = await openInputs().catch(complain);
  keepInputs();
  await openHistory().catch(complain);
  forgetFiles([inputs, records]);
  bench.watch("activity", showButtons); // only now, or a press would solve inputs that are about to be replaced
});
