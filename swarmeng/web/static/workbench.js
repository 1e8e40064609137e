// One run: start it, follow it, and show its report.

import { bench, post, request } from "./bench.js";
import { drawConvergence, short } from "./convergence.js";
import { form, readForm, showErrors } from "./form.js";

const [run, cancel, status, progress, downloads, convergence, log, report] =
  "run cancel status progress downloads convergence log report".split(" ").map((id) => document.getElementById(id));

const DOWNLOADS = {
  "report.pdf": "Report (PDF)",
  "report.html": "Report (HTML)",
  "result.json": "Result (JSON)",
  "scenario.toml": "Scenario file",
  "scenario.zip": "Scenario with its data (zip)",
};
const LOG_LINES = 1000;
let running = null; // the promise of the current run's address

function setStatus(state, text) {
  status.dataset.state = state;
  status.textContent = text;
}

function setBusy(busy) {
  const [gaining, losing] = busy ? [cancel, run] : [run, cancel];
  gaining.disabled = false;
  if (document.activeElement === losing) gaining.focus({ preventScroll: true });
  losing.disabled = true;
  progress.hidden = !busy;
}

function showProgress(updates) {
  const latest = updates.at(-1);
  if (latest?.total) Object.assign(progress, { max: latest.total, value: latest.done });
  else progress.removeAttribute("value");
  if (latest) setStatus("running", latest.total ? `Searching: ${latest.label}` : latest.label);
  drawConvergence(convergence, updates);
  if (!log) return;
  const steps = updates.filter((update) => update.iteration !== null).slice(-LOG_LINES);
  const line = ({ iteration, best, x }) =>
    `iteration ${String(iteration).padStart(5)}  best ${short(best, 8).padEnd(15)} at (${x.map((value) => short(value, 6)).join(", ")})`;
  log.textContent = steps.map(line).join("\n");
  log.hidden = steps.length === 0;
  log.scrollTop = log.scrollHeight;
}

function showReport(address, files) {
  const names = [...new Set([...Object.keys(DOWNLOADS).filter((name) => files.includes(name)), ...files])];
  const link = (name) =>
    Object.assign(document.createElement("a"), { href: `${address}/${name}`, download: name, textContent: DOWNLOADS[name] ?? name });
  downloads.replaceChildren(...names.map(link));
  report.src = `${address}/report.html`;
  downloads.hidden = report.hidden = false;
}

async function follow(address) {
  const updates = [];
  for (;;) {
    const reply = await request(`${address}?since=${updates.length}`);
    updates.push(...reply.updates);
    if (reply.updates.length) showProgress(updates);
    if (reply.state === "invalid") throw reply.errors;
    if (reply.state !== "running") return reply;
    await new Promise((resolve) => setTimeout(resolve, 150));
  }
}

async function solve(start) {
  if (running) return;
  showErrors([]);
  showProgress([]);
  downloads.hidden = report.hidden = true;
  setBusy(true);
  setStatus("running", "Starting…");
  try {
    running = start().then(({ id }) => `/api/runs/${id}`);
    const address = await running;
    const { state, message, files } = await follow(address);
    setStatus(state, files ? `${state.toUpperCase()}. ${message}` : message);
    if (files) {
      showReport(address, files);
      bench.set("shown", { id: address.split("/").at(-1), kind: form.dataset.kind, state, message, label: "" });
    }
    status.scrollIntoView({ block: "nearest" });
  } catch (errors) {
    if (Array.isArray(errors)) {
      setStatus("invalid", "Nothing was solved. See the message in the form.");
      showErrors(errors);
    } else {
      setStatus("crashed", "The server does not answer. Start it again with: swarmeng serve");
    }
  } finally {
    running = null;
    setBusy(false);
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  solve(async () => post("/api/runs", await readForm()));
});
bench.runVariant = (changes) => solve(() => post(`/ui/runs/${bench.shown.id}/variants`, { changes }));

// A failure here is reported by the loop that follows the run.
const stop = () => running?.then((address) => fetch(address, { method: "DELETE", keepalive: true })).catch(() => {});
cancel.addEventListener("click", stop);
window.addEventListener("pagehide", stop);

form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
});

const fitReport = () => (report.style.height = `${(report.contentDocument?.body?.scrollHeight ?? 0) + 40}px`);
report.addEventListener("load", fitReport);
window.addEventListener("resize", fitReport);

run.disabled = false; // only now: a press before this script has loaded would reload the page
