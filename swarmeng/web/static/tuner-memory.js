// Where the sliders were left on each of the latest runs, so that a reload loses nothing.

import { loadForTab, saveForTab } from "./storage.js";

const RUNS_KEPT = 10;

let positions = loadForTab("tuner") ?? {};

export const recall = (id) => positions[id] ?? null;

// A position of null forgets the run.
export function remember(id, position) {
  const others = Object.entries(positions).filter(([other]) => other !== id);
  const kept = position ? [...others, [id, position]] : others;
  positions = Object.fromEntries(kept.slice(-RUNS_KEPT));
  saveForTab("tuner", positions);
}
