// The life of a run: start it, follow it, and show it. The page follows one at a time.

import { bench, post, request } from "./bench.js";
import { showProgress } from "./convergence.js";
import { byId } from "./dom.js";
import { asErrors, clearErrors, inWords, showErrors } from "./errors.js";
import { kind } from "./form.js";

// Cancelling ends a warm worker, so a superseded run gets this long to end by itself.
const GRACE_MS = 1000;

let current = null; // { id, stopped, ended } of the run that is followed

const say = (state, text) => bench.set("activity", { state, text });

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
    bench.set("activity", null);
    byId("variant-error").textContent = `${facts.label || "The variant"} was not solved. ${text}`;
  } else if (state === "invalid") {
    bench.set("activity", { state, text: "Nothing was solved.", detail: text.split("\n")[0] });
    showErrors(errors);
  } else {
    say(state, text);
  }
}

async function carryOut(attempt, earlier, start, facts) {
  if (earlier) await retire(earlier);
  if (attempt !== current) return null;
  let run;
  try {
    attempt.id = (await start()).id;
    if (attempt.stopped) stop(attempt);
    run = { kind, label: "", ...facts, id: attempt.id, ...(await follow(attempt)) };
  } catch (thrown) {
    run = { state: Array.isArray(thrown) ? "invalid" : "crashed", errors: asErrors(thrown) };
  }
  if (attempt !== current) return null;
  current = null;
  if (!run.files) {
    showFailure(run, facts);
    return null;
  }
  bench.set("shown", run);
  bench.set("activity", null);
  return run;
}

// Follows the run whose { id } `start` gives. Gives that run with its `facts`, or null if it has no result.
export function launch(start, facts) {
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

export const cancel = () => current && stop(current);

bench.runVariant = async (changes, label = "") => {
  const base = bench.shown;
  if (!base) return null;
  // Changes apply in order, so one that is made again moves to the end.
  const kept = Object.entries(base.changes ?? {}).filter(([key]) => !(key in changes));
  const facts = { label, inputs: base.inputs, base: base.id, changes: { ...Object.fromEntries(kept), ...changes } };
  return launch(() => post(`/ui/runs/${base.id}/variants`, { changes }), facts);
};
