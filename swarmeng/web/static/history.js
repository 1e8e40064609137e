// The list of this kind's runs: show one, bring back its inputs, pin it, or solve it again if the server has lost it.

import { bench } from "./bench.js";
import { button, byId, element } from "./dom.js";
import { restoreInputs, withUndo } from "./inputs.js";
import { dropRecord, findRecord, reconcile, records, setPinned, watchRecords } from "./records.js";
import { isBusy, resume, show, solve, wasStarting } from "./runs.js";
import { loadForTab } from "./storage.js";

const [history, shortcut, again] = ["history", "to-history", "again"].map(byId);
const list = history.querySelector("ol");
const STATES = { pass: "Passed", fail: "Failed", running: "Solving", cancelled: "Stopped", timed_out: "Timed out", crashed: "Crashed" };

function timeOf(run) {
  const time = new Date(run.time);
  const isToday = time.toDateString() === new Date().toDateString();
  return time.toLocaleString([], isToday ? { timeStyle: "short" } : { dateStyle: "short", timeStyle: "short" });
}

const restore = (run) => withUndo(`The inputs of ${timeOf(run)} are back.`, () => restoreInputs(run.inputs));

// The seed is among the inputs, so this gives the same answer.
async function solveAgain(lost) {
  await restore(lost);
  let run = await solve();
  if (run && lost.changes) run = await bench.runVariant(lost.changes, lost.label);
  if (!run) return;
  dropRecord(lost.id);
  if (lost.pinned) setPinned(run.id, true);
}

function open(run) {
  if (run.lost) {
    bench.set("shown", null);
    const text = `The server has not kept the result of ${timeOf(run)}, as it was restarted or has solved much since.`;
    bench.set("activity", { state: "lost", text, detail: run.headline });
    again.onclick = () => solveAgain(run);
  } else if (run.state === "running") {
    const base = findRecord(run.base);
    if (base?.files && !base.lost) show(base);
    resume(run);
  } else if (run.files) {
    show(run);
  } else {
    bench.set("shown", null);
    bench.set("activity", { state: run.state, text: run.message });
  }
}

async function choose(id) {
  await reconcile().catch(() => {});
  if (findRecord(id) && !isBusy()) open(findRecord(id));
  byId("verdict").scrollIntoView({ block: "nearest" });
}

function row(run) {
  const time = timeOf(run);
  const state = element("b", { "data-state": run.state }, run.lost && run.state === "running" ? "Lost" : STATES[run.state]);
  const words = [run.lost && "Not kept.", run.headline ?? run.message].filter(Boolean).join(" ");
  const named = (name) => ({ id: `${name}-${run.id}` });
  // The label is kept out of the button's name. One such as "Run 2" would make it a second Run button.
  const described = { "aria-label": `${state.textContent} ${time}`, title: run.label };
  const pin = button({ ...named("pin"), "aria-pressed": Boolean(run.pinned) }, () => setPinned(run.id, !run.pinned), run.pinned ? "Unpin" : "Pin");
  pin.disabled = !run.files;
  return element(
    "li",
    { "aria-current": run.id === bench.shown?.id },
    button({ ...named("show"), class: "quiet show", ...described }, () => choose(run.id), state, ` ${time} ${run.label}`),
    button({ ...named("restore"), title: "Put these inputs back" }, () => restore(run), "Restore"),
    pin,
    element("small", { title: words }, words),
  );
}

function render() {
  const focused = list.contains(document.activeElement) && document.activeElement.id;
  history.hidden = shortcut.hidden = records.length === 0;
  history.querySelector("summary").textContent = `History (${records.length})`;
  list.replaceChildren(...records.map(row));
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

// Shows the run that this tab last showed or started, and follows it if it is still under way.
export async function openHistory() {
  await reconcile().catch(() => {});
  watchRecords(render);
  bench.watch("shown", render);
  shortcut.addEventListener("click", () => {
    history.open = true;
    history.querySelector("summary").focus({ preventScroll: true });
    history.scrollIntoView({ block: "center" });
  });
  bench.watch("activity", (activity) => (again.hidden = activity?.state !== "lost"));
  const last = findRecord(loadForTab("current"));
  if (wasStarting()) solve();
  else if (last) open(last);
}
