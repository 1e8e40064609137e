// The life of a run: start it, follow it, and show it. The page follows one at a time.

import { bench, post, request } from "./bench.js";
import { showProgress } from "./convergence.js";
import { byId } from "./dom.js";
import { editor, startText } from "./editor.js";
import { asErrors, clearErrors, inWords, showErrors } from "./errors.js";
import { getValue, kind, readForm } from "./form.js";
import { inputsInUse } from "./inputs.js";
import { dropRecord, putRecord } from "./records.js";
import { load, save, saveForTab } from "./storage.js";

// Cancelling ends a warm worker, so a superseded run gets this long to end by itself.
const GRACE_MS = 1000;

let current = null; // { id, stopped, ended } of the run that is followed

const say = (state, text) => bench.set("activity", { state, text });

export const isBusy = () => bench.activity?.state === "running";

// Has a worker load what this kind needs. If that fails, so will the first run, which says why.
export const warmUp = () => post(`/ui/warm/${kind}`, {}).catch(() => {});

export function show(run) {
  saveForTab("current", run.id);
  byId("variant-error").textContent = "";
  bench.set("shown", run);
  bench.set("activity", null);
}

function stop(attempt) {
  attempt.stopped = true;
  // A failure here is reported by the loop that follows the run.
  if (attempt.id) fetch(`/api/runs/${attempt.id}`, { method: "DELETE" }).catch(() => {});
}

async function retire(attempt) {
  const timer = setTimeout(() => stop(attempt), GRACE_MS);
  await attempt.ended;
  clearTimeout(timer);
}

async function follow(attempt) {
  const updates = [];
  for (;;) {
    const { updates: news, ...outcome } = await request(`/ui/runs/${attempt.id}?since=${updates.length}`);
    updates.push(...news);
    if (news.length && attempt === current) {
      const { total, label } = updates.at(-1);
      showProgress(updates);
      say("running", total ? `Searching: ${label}` : label);
    }
    if (outcome.state !== "running") return outcome;
  }
}

// A variant that has no result leaves the run on show as it was.
function showFailure({ state, message, errors }, facts) {
  const text = errors ? errors.map(inWords).join("\n") : message;
  if (facts.changes && bench.shown) {
    saveForTab("current", bench.shown.id);
    bench.set("activity", null);
    byId("variant-error").textContent = `${facts.label || "The variant"} was not solved. ${text}`;
  } else if (state === "invalid") {
    bench.set("activity", { state, text: "Nothing was solved.", detail: text.split("\n")[0] });
    showErrors(errors);
  } else {
    say(state, text);
  }
}

// Gives the run with its outcome. It is recorded from its start, so that another visit can take it up.
async function startAndFollow(attempt, start, facts) {
  const run = { kind, label: "", time: Date.now(), ...facts, ...(await start()), state: "running" };
  attempt.id = run.id;
  putRecord(run);
  saveForTab("current", run.id);
  if (attempt.stopped) stop(attempt);
  Object.assign(run, await follow(attempt));
  if (run.state === "invalid" || attempt !== current) dropRecord(run.id);
  else putRecord(run);
  if (!run.files) warmUp();
  return run;
}

async function carryOut(attempt, earlier, start, facts) {
  if (earlier) await retire(earlier);
  if (attempt !== current) return null;
  const run = await startAndFollow(attempt, start, facts).catch((thrown) => {
    const isRefusal = Array.isArray(thrown) && !attempt.id;
    return { state: isRefusal ? "invalid" : "crashed", errors: asErrors(thrown) };
  });
  if (attempt !== current) return null;
  current = null;
  if (!run.files) {
    showFailure(run, facts);
    return null;
  }
  show(run);
  return run;
}

// Follows the run whose { id } `start` gives. Gives that run with its `facts`, or null if it has no result.
function launch(start, facts) {
  const earlier = current;
  const attempt = { id: null, stopped: false };
  current = attempt;
  clearErrors();
  byId("variant-error").textContent = "";
  showProgress([]);
  say("running", facts.changes ? `Solving and checking: ${facts.label}` : "Starting…");
  if (!facts.changes) bench.set("shown", null);
  attempt.ended = carryOut(attempt, earlier, start, facts);
  return attempt.ended;
}

// Until the server has named a run, a reload cannot take it up. It is then started again.
const markStarting = (isStarting) => save("sessionStorage", "starting", isStarting);
export const wasStarting = () => load("sessionStorage", "starting") === true;

async function startInputs() {
  const submit = async () => (editor.inUse && editor.edited ? startText() : post("/ui/runs", await readForm()));
  markStarting(true);
  const [inputs, { id }] = await Promise.all([inputsInUse(), submit()]).catch((thrown) => {
    if (Array.isArray(thrown)) markStarting(false); // a refusal, and not the request that a reload broke off
    throw thrown;
  });
  markStarting(false);
  return { id, inputs, label: inputs.inText ? "" : getValue("title").trim() };
}

export const solve = () => launch(startInputs, {});
export const resume = (run) => launch(() => run, run);

export function cancel() {
  markStarting(false);
  if (current) stop(current);
}

bench.runVariant = async (changes, label = "") => {
  const base = bench.shown;
  if (!base) return null;
  // Changes apply in order, so one that is made again moves to the end.
  const kept = Object.entries(base.changes ?? {}).filter(([key]) => !(key in changes));
  const facts = { label, inputs: base.inputs, base: base.id, changes: { ...Object.fromEntries(kept), ...changes } };
  return launch(() => post(`/ui/runs/${base.id}/variants`, { changes }), facts);
};
