// A file's plot, on which a drag sets the start and the end of the stretch to use.

import { button, element } from "./dom.js";
import { controlOf, getValue, setValue } from "./form.js";
import { plot } from "./plot.js";
import { MARGIN, panelsFigure, planFigure } from "./preview-figure.js";

const SHORTEST_DRAG = 5; // px; less is a click
const GRIP = { mouse: 8, pen: 12, touch: 20 }; // px from an edge of the stretch, within which a drag moves that edge
const PADDING = 0.01; // of the range, on either side, so that a drag can pass the first row and the last
const ZOOMED_PADDING = 0.1;
const RESOLUTION = 1e-3; // of the range: about a pixel, to which a dragged time is rounded
const HINT = "Drag across the plot to keep a stretch.";

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class FilePlot {
  #content = null;
  #range = [0, 1];
  #isZoomed = false;
  #drawnWidth = 0;
  #drag = null; // { pointer, fixed, pixel }: the time that stays, and where the press was
  #graph = element("div", { role: "img", "aria-label": "Plot of the file" });
  #shades = element("div", { class: "preview-shades" });
  #area = element("div", { class: "preview-area" }, this.#graph, this.#shades);
  #caption = element("span", { "aria-live": "polite" });
  #zoom = button({ class: "small", "aria-pressed": "false" }, () => this.#setZoom(!this.#isZoomed), "Zoom to the stretch");
  #clear = button({ class: "small" }, () => this.#write("", ""), "Clear the crop");
  #observer = new ResizeObserver(() => this.#area.clientWidth !== this.#drawnWidth && this.#draw());
  element = element("div", { class: "preview-plot", hidden: "" }, this.#area, element("p", {}, this.#caption, this.#zoom, this.#clear));

  constructor() {
    this.#shades.style.inset = `0 ${MARGIN.r}px ${MARGIN.b}px ${MARGIN.l}px`;
    this.#observer.observe(this.#area); // a plot that is folded away is drawn when it opens
    this.#area.addEventListener("pointerdown", (event) => this.#press(event));
    this.#area.addEventListener("pointermove", (event) => this.#move(event));
    this.#area.addEventListener("pointerup", (event) => this.#release(event));
    this.#area.addEventListener("pointercancel", () => this.#abandon());
  }

  show(content) {
    this.#content = content;
    this.element.hidden = !content;
    if (!content) return;
    const isCropped = this.#canCrop() && content.crop.some((key) => getValue(key).trim());
    this.#area.classList.toggle("crops", this.#canCrop());
    this.#caption.textContent = `${this.#canCrop() && !isCropped ? HINT : ""} ${content.caption}`.trim();
    this.#clear.hidden = !isCropped;
    this.#zoom.hidden = !content.left_out.length;
    this.#setZoom(this.#isZoomed && !this.#zoom.hidden);
  }

  remove() {
    this.#observer.disconnect();
    window.Plotly?.purge(this.#graph);
  }

  #canCrop() {
    return Boolean(this.#content.crop?.every(controlOf));
  }

  // From the first row that is kept to the last.
  #stretch() {
    const { extent, left_out: shaded } = this.#content;
    const start = shaded[0]?.[0] === extent[0] ? shaded[0][1] : extent[0];
    const end = shaded.at(-1)?.[1] === extent[1] ? shaded.at(-1)[0] : extent[1];
    return start < end ? [start, end] : extent;
  }

  #setZoom(isZoomed) {
    this.#isZoomed = isZoomed;
    this.#zoom.setAttribute("aria-pressed", isZoomed);
    this.#draw();
  }

  #draw() {
    this.#drawnWidth = this.#area.clientWidth;
    if (!this.#content || !this.#drawnWidth) return;
    const { extent, left_out: shaded } = this.#content;
    if (extent) {
      const [low, high] = this.#isZoomed ? this.#stretch() : extent;
      const padding = (high - low || 1) * (this.#isZoomed ? ZOOMED_PADDING : PADDING);
      this.#range = [low - padding, high + padding];
    }
    const figure = extent ? panelsFigure(this.#content, this.#range, this.#drawnWidth) : planFigure(this.#content);
    figure.layout.width = this.#drawnWidth;
    this.#area.style.height = `${figure.layout.height}px`;
    this.#shades.style.top = `${figure.layout.margin.t}px`;
    if (!this.#drag) this.#shade(shaded);
    plot(this.#graph, figure, { responsive: false, displayModeBar: false });
  }

  #shade(ranges) {
    const [low, high] = this.#range;
    const [first, last] = this.#content.extent ?? [];
    const percent = (time) => 100 * clamp((time - low) / (high - low), 0, 1);
    const shades = ranges.map(([from, to]) => {
      const shade = element("div");
      shade.style.left = `${from <= first ? 0 : percent(from)}%`;
      shade.style.right = `${to >= last ? 0 : 100 - percent(to)}%`;
      return shade;
    });
    this.#shades.replaceChildren(...shades);
  }

  #timeAt(pixel) {
    const { left, width } = this.#shades.getBoundingClientRect();
    const [low, high] = this.#range;
    return low + (high - low) * clamp((pixel - left) / width, 0, 1);
  }

  // The time at the other edge of the stretch, if the pointer is at one that has been set. Otherwise undefined.
  #oppositeEdge({ clientX, pointerType }) {
    const [low, high] = this.#range;
    const reach = ((high - low) * (GRIP[pointerType] ?? GRIP.mouse)) / this.#shades.clientWidth;
    const edges = this.#stretch();
    const isHeld = (edge, side) => edge !== this.#content.extent[side] && Math.abs(this.#timeAt(clientX) - edge) <= reach;
    const side = edges.findIndex(isHeld);
    return side < 0 ? undefined : edges[1 - side];
  }

  // The start and the end that a drag has come to, or null while it is only a click.
  #dragged({ clientX }) {
    if (Math.abs(clientX - this.#drag.pixel) < SHORTEST_DRAG) return null;
    return [this.#drag.fixed, this.#rounded(this.#timeAt(clientX))].sort((one, other) => one - other);
  }

  #rounded(time) {
    const step = 10 ** Math.floor(Math.log10((this.#range[1] - this.#range[0]) * RESOLUTION));
    return Math.round(time / step) * step;
  }

  #press(event) {
    if (!this.#canCrop() || !event.isPrimary || event.button !== 0) return;
    event.preventDefault(); // or plotly would cover the page for a drag of its own
    this.#area.setPointerCapture(event.pointerId);
    const fixed = this.#oppositeEdge(event) ?? this.#rounded(this.#timeAt(event.clientX));
    this.#drag = { pointer: event.pointerId, fixed, pixel: event.clientX };
  }

  #move(event) {
    if (event.pointerId !== this.#drag?.pointer) {
      this.#area.classList.toggle("at-edge", this.#canCrop() && this.#oppositeEdge(event) !== undefined);
      return;
    }
    const stretch = this.#dragged(event);
    if (!stretch) return;
    const [first, last] = this.#content.extent;
    this.#shade([[first, stretch[0]], [stretch[1], last]].filter(([from, to]) => from < to));
  }

  #release(event) {
    if (event.pointerId !== this.#drag?.pointer) return;
    const stretch = this.#dragged(event);
    const [first, last] = this.#content.extent;
    if (!stretch || stretch[1] <= first || stretch[0] >= last) return this.#abandon();
    this.#drag = null;
    const seconds = (time) => `${Number(time.toPrecision(15))} s`; // without the binary fraction's tail
    this.#write(stretch[0] > first ? seconds(stretch[0]) : "", stretch[1] < last ? seconds(stretch[1]) : "");
  }

  #abandon() {
    this.#drag = null;
    this.#shade(this.#content.left_out);
  }

  #write(start, end) {
    setValue(this.#content.crop[0], start);
    setValue(this.#content.crop[1], end);
  }
}
