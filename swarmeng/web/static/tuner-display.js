// Keeps the plots and the table in step with the sliders: one request at a time, and the latest position wins.

import { post } from "./bench.js";
import { Plots } from "./tuner-plots.js";
import { FigureTable } from "./tuner-table.js";

const REST_MS = 200; // without a movement, before a draft's estimates are made exact

export const viewOf = (id, asked) => post(`/ui/runs/${id}/tuner/view`, asked);

export class Display {
  plots = new Plots(() => this.#ask({ still: true }));
  table = new FigureTable();
  #onDrawn;
  #onFailed;
  #onBusy;
  // What is wanted:
  #run = null; // { id, panel }
  #position = null;
  #pinned = [];
  #due = {}; // which of run, frame, fit, still and design are to be done again
  // What is drawn:
  #frame = null;
  #baseline = null;
  #pinnedViews = new Map();
  #working = false;
  #rest;
  #exact = null; // { run, position, frame, view } of the last position at which the sliders rested
  #refining = false;

  // `onDrawn(view, errors, byHand)` follows each redraw, and `onFailed(errors)` one that could draw nothing.
  constructor({ onDrawn, onFailed, onBusy }) {
    this.#onDrawn = onDrawn;
    this.#onFailed = onFailed;
    this.#onBusy = onBusy;
  }

  // A `related` run is drawn on the axes of the one before, if it fits them.
  open(run, position, related) {
    this.#run = run;
    this.#position = position;
    this.#ask({ run: true, frame: this.#due.frame || !related });
  }

  close() {
    this.#run = null;
  }

  move(position) {
    this.#position = position;
    this.#ask({ design: true });
  }

  pin(runs) {
    this.#pinned = runs;
    this.#ask({ still: true });
  }

  fitAxes() {
    this.#ask({ frame: true, fit: true });
  }

  async #ask(due) {
    clearTimeout(this.#rest);
    Object.assign(this.#due, due);
    if (this.#working || !this.#run) return;
    this.#working = true;
    this.#onBusy(true);
    while (this.#run && Object.keys(this.#due).length) {
      const jobs = this.#due;
      const run = this.#run;
      this.#due = {};
      try {
        await this.#redraw(run, this.#position, jobs);
      } catch (errors) {
        this.#baseline = this.#frame = null; // so that the next request starts afresh
        if (run === this.#run) this.#onFailed(errors);
      }
    }
    this.#working = false;
    if (this.#run) this.#onBusy(false);
  }

  async #redraw(run, position, due) {
    const newBaseline = due.run || due.frame || !this.#baseline;
    let newAxes = due.frame || !this.#frame;
    if (newBaseline) {
      const { frame } = await viewOf(run.id, { ...(due.fit ? position : {}), draft: true });
      newAxes ||= !fits(frame, this.#frame);
      if (newAxes) {
        this.#frame = frame;
        this.#pinnedViews.clear();
      }
      this.#baseline = await viewOf(run.id, { frame: this.#frame });
    }

    let view = this.#baseline;
    let errors = null;
    if (position) {
      try {
        view = this.#exactAt(run, position)?.view ?? (await viewOf(run.id, { ...position, frame: this.#frame, draft: true }));
      } catch (refusal) {
        view = null;
        errors = refusal;
      }
    }
    const pinned = newBaseline || due.still ? await this.#pinnedDesigns(run) : null;
    if (run !== this.#run) {
      this.#due.frame ||= newAxes;
      return;
    }

    if (pinned) {
      const main = due.fit && view ? [view, this.#baseline] : [this.#baseline];
      newAxes ||= newBaseline && !this.plots.holds(this.#baseline);
      if (newAxes) this.plots.setAxes(run.panel, [...main, ...pinned.map((each) => each.view).filter((each) => each.stable)]);
      await this.plots.draw(view, { view: this.#baseline, name: run.panel.tuned ? "Tuned" : "As given" }, pinned);
    } else {
      await this.plots.move(view);
    }
    if (run !== this.#run) return;
    this.plots.showLegend(view, Boolean(position));
    this.table.show(view, this.#baseline, run.panel, Boolean(position));
    this.#onDrawn(view, errors, Boolean(position));
    if (view?.draft && position === this.#position && !this.#exactAt(run, position)) {
      this.#rest = setTimeout(() => this.#refine(run, position), REST_MS);
    }
  }

  #exactAt(run, position) {
    const exact = this.#exact;
    return exact?.run === run && exact.position === position && exact.frame === this.#frame ? exact : null;
  }

  // This can take a second. Another worker answers it, so that a move meanwhile does not wait.
  async #refine(run, position) {
    if (this.#refining) return; // the redraw that follows that one asks again
    const frame = this.#frame;
    this.#refining = true;
    const view = await viewOf(run.id, { ...position, frame }).catch(() => null); // the estimates stay, marked as such
    this.#refining = false;
    this.#exact = { run, position, frame, view };
    this.#ask({ design: true });
  }

  // Each on its own plant. One that the server no longer keeps is left out.
  async #pinnedDesigns(run) {
    const designs = [];
    for (const [index, { id, label }] of this.#pinned.entries()) {
      if (id === run.id) continue;
      if (!this.#pinnedViews.has(id)) this.#pinnedViews.set(id, await viewOf(id, { frame: this.#frame, draft: true }).catch(() => null));
      const view = this.#pinnedViews.get(id);
      if (view) designs.push({ view, index, name: label || `Pinned ${index + 1}` });
    }
    return designs;
  }
}

const SPAN_RATIOS = [0.4, 1.25]; // of a design's own frame, which has time to spare, to the one in use

function fits(own, frame) {
  return ["setpoint", "load"].every((name) => own[name] > SPAN_RATIOS[0] * frame[name] && own[name] < SPAN_RATIOS[1] * frame[name]);
}
