// The record of this kind's runs, newest first, which the tabs of a browser share. It is the source of `bench.pinned`.
//
// A record is a run as bench.js describes it, with its `time` and `inputs`. It is `lost` once the server has let it go.

import { bench, post, request } from "./bench.js";
import { notify } from "./dom.js";
import { asErrors } from "./errors.js";
import { load, save, warnOfLoss, watchOtherTabs } from "./storage.js";

const MAX_UNPINNED = 30;
const MAX_PINNED = 8;

function stored() {
  const found = load("localStorage", "history");
  return Array.isArray(found) ? found.filter((run) => run?.id && run.inputs) : [];
}

export let records = stored();
let onChange = () => {};

export const findRecord = (id) => records.find((run) => run.id === id);
const idsOf = (runs) => runs.map(({ id }) => id);

function publish() {
  const pinned = records.filter((run) => run.pinned && !run.lost).sort((a, b) => a.pinned - b.pinned);
  if (String(idsOf(pinned)) !== String(idsOf(bench.pinned))) bench.set("pinned", pinned);
  onChange();
}

function trimmed(room) {
  const unpinned = records.filter((run) => !run.pinned).slice(0, room);
  return records.filter((run) => run.pinned || unpinned.includes(run));
}

// If the storage is full, the oldest runs are left out of it.
function commit(changed) {
  records = changed;
  records = trimmed(MAX_UNPINNED);
  let room = MAX_UNPINNED;
  while (room > 0 && !save("localStorage", "history", trimmed(room))) room = Math.floor(room / 2);
  if (room === 0) warnOfLoss();
  publish();
}

export function putRecord(run) {
  if (findRecord(run.id)) commit(records.map((each) => (each.id === run.id ? { ...each, ...run } : each)));
  else commit([run, ...records]);
}

export const dropRecord = (id) => commit(records.filter((run) => run.id !== id));

// `pinned` holds the time of pinning, so that a run keeps its colour in the plots when an older one is pinned.
export function setPinned(id, pinned) {
  const run = findRecord(id);
  if (!run) return;
  if (pinned && records.filter((each) => each.pinned).length >= MAX_PINNED) {
    notify(`At most ${MAX_PINNED} results can be pinned. Unpin one first.`);
    return;
  }
  putRecord({ id, pinned: pinned && Date.now() });
  if (run.lost) return;
  request(`/ui/runs/${id}/pin`, { method: pinned ? "PUT" : "DELETE" }).catch((thrown) => {
    if (!pinned) return;
    putRecord({ id, pinned: false });
    notify(asErrors(thrown)[0].message);
  });
}

// Asks the server which runs it still has, and how those ended that no page has followed to their end.
export async function reconcile() {
  const asked = idsOf(records.filter((run) => !run.lost));
  if (asked.length === 0) return;
  const known = await post("/ui/runs/states", { ids: asked });
  const updated = records.map((run) => (asked.includes(run.id) ? { ...run, ...(known[run.id] ?? { lost: true }) } : run));
  commit(updated.filter((run) => run.state !== "invalid"));
}

// Any part may set `bench.pinned`, and the record follows.
function adoptPins(runs) {
  const before = idsOf(records.filter((run) => run.pinned && !run.lost));
  const after = idsOf(runs);
  for (const id of before) if (!after.includes(id)) setPinned(id, false);
  for (const id of new Set(after)) if (!before.includes(id)) setPinned(id, true);
  publish();
}

export function watchRecords(watcher) {
  onChange = watcher;
  publish();
  bench.watch("pinned", adoptPins);
}

export function reloadRecords() {
  records = stored();
  publish();
}

watchOtherTabs("history", reloadRecords);
