// Designs that were tuned for several limits on Ms. The robustness slider moves between them while it is dragged.

const KNOTS = [1.1, 1.2, 1.35, 1.6, 2, 2.5, 3];
const NEAR = 0.05; // a known design this near a knot stands for it
const GAINS = ["kp", "ki", "kd"];

// |L| where the loop passes -1 at a distance of 1/Ms. A stable plant's gains grow about as this does.
const reach = (ms) => Math.max(1 - 1 / ms, 0.01);

const between = (from, to, share) => (from * to > 0 ? from * (to / from) ** share : from + share * (to - from));

export const ownGains = ({ sliders }) => Object.fromEntries(sliders.map(({ name, value }) => [name, value]));

export class Family {
  #designs = new Map(); // gains by Ms
  #tune;
  #wanted;
  #working = false;
  #stopped = false;

  // `tune(ms)` gives the promise of a design's gains.
  constructor(tune) {
    this.#tune = tune;
  }

  add(ms, gains) {
    this.#designs.set(ms, gains);
  }

  // Tunes the missing designs one after another, those nearest to `ms` first.
  async prepare(ms) {
    this.#wanted = ms;
    if (this.#working) return;
    this.#working = true;
    for (const knot of this.#missing()) {
      try {
        this.add(knot, await this.#tune(knot));
      } catch {
        // The slider makes do with the other designs. The retune reports what is wrong.
      }
    }
  }

  stop() {
    this.#stopped = true;
  }

  // Gains for this Ms. `panel` has the run's own, which serve until a design is known.
  gainsAt(ms, panel) {
    const own = ownGains(panel);
    const designs = this.#designs.size ? this.#designs : new Map([[panel.robustness.value, own]]);
    const known = [...designs.keys()].sort((a, b) => a - b);
    const below = known.findLast((each) => each <= ms);
    const above = known.find((each) => each > ms);
    const valueAt = (knot, name) => designs.get(knot)[name] ?? own[name];

    function value({ name, held }) {
      if (below && above) {
        const share = Math.log(reach(ms) / reach(below)) / Math.log(reach(above) / reach(below));
        return between(valueAt(below, name), valueAt(above, name), share || 0);
      }
      const nearest = below ?? above;
      const factor = GAINS.includes(name) && !held ? reach(ms) / reach(nearest) : 1;
      return factor * valueAt(nearest, name);
    }
    return Object.fromEntries(panel.sliders.map((slider) => [slider.name, value(slider)]));
  }

  *#missing() {
    const left = KNOTS.filter((knot) => ![...this.#designs.keys()].some((ms) => Math.abs(ms - knot) < NEAR));
    while (left.length && !this.#stopped) {
      left.sort((a, b) => Math.abs(b - this.#wanted) - Math.abs(a - this.#wanted));
      yield left.pop();
    }
  }
}
