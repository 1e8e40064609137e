// Where the sliders were left on each of the latest runs, so that a reload loses nothing.

const KEY = "swarmeng.tuner";
const RUNS_KEPT = 10;

// A browser may refuse storage. The tuner works without it.
function stored() {
  try {
    return JSON.parse(localStorage.getItem(KEY)) ?? {};
  } catch {
    return {};
  }
}

export const recall = (id) => stored()[id] ?? null;

// A position of null forgets the run.
export function remember(id, position) {
  const others = Object.entries(stored()).filter(([other]) => other !== id);
  const kept = position ? [...others, [id, position]] : others;
  try {
    localStorage.setItem(KEY, JSON.stringify(Object.fromEntries(kept.slice(-RUNS_KEPT))));
  } catch {
    // as above
  }
}
