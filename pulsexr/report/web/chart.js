// What the charts share: an SVG with a horizontal axis that can be zoomed.
// Users' text is only ever set as textContent, so it stays text.

export const LEFT = 62; // pixels beside each chart, for its scale
const RIGHT = 14;
export const PRINT_WIDTH = 800; // pixels; on A4, the lettering then has about 7 points
const LEAST_DRAG = 4; // pixels; a shorter move is a click
const WHEEL = 400; // pixels of scrolling that zoom by a factor of e

export function add(parent, name, attributes = {}, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return parent.appendChild(node);
}

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : null;
}

export function padded([low, high], least) {
  const margin = Math.max(0.08 * (high - low), least);
  return [low - margin, high + margin];
}

export function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step) - first + 1;
  return Array.from({ length }, (_, i) => (first + i) * step);
}

export function roundNumbers([low, high], most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const choices = [10, 5, 2, 1].map((k) => multiples(k * power, low, high));
  // A scale with one number cannot be read, so then it gets too many.
  const several = choices.filter((numbers) => numbers.length > 1);
  return several.findLast((numbers) => numbers.length <= most) ?? several[0] ?? [];
}

export const short = (value) => String(Number(value.toPrecision(6)));

// Thousands of marks are one path, and those that would hide each other are left out.
export function marks(parent, kind, points, size) {
  const moves = new Set(points.map(([x, y]) => `M${Math.round(x)} ${Math.round(y)}h0`));
  const d = [...moves].join("");
  add(parent, "path", { class: `marks ${kind}`, d, style: `--size: ${size}px` });
}

// The line breaks at each missing value, so that it invents none.
export function line(parent, kind, points) {
  const steps = points.map(([x, y], i) => {
    if (Number.isNaN(y)) return "";
    const place = `${x.toFixed(1)} ${y.toFixed(1)}`;
    return Number.isFinite(points[i - 1]?.[1]) ? `L${place}` : `M${place}h0`;
  });
  add(parent, "path", { class: `line ${kind}`, d: steps.join("") });
}

export class Chart {
  data = null;
  whole = [0, 1];
  range = [0, 1];
  shortest = 1; // range to which one can zoom
  onClick = () => {};
  onDrag = (from, to) => this.show(from, to);
  onRange = () => {};

  constructor(parent, label, { wheel = false } = {}) {
    this.svg = add(parent, "svg", { class: "chart", tabindex: 0, "aria-label": label });
    this.svg.onpointerdown = (event) => this.#pressed(event);
    // In a long page, the wheel must still scroll.
    if (wheel) this.svg.addEventListener("wheel", (e) => this.#turned(e), { passive: false });
    new ResizeObserver(() => {
      const width = this.svg.clientWidth;
      if (this.width && width && width !== this.width) this.draw();
    }).observe(this.svg);
  }

  px(x) {
    const [from, to] = this.range;
    return LEFT + ((x - from) / (to - from)) * this.inner;
  }

  under({ clientX }) {
    const [from, to] = this.range;
    const pixels = clientX - this.svg.getBoundingClientRect().left - LEFT;
    return from + (pixels / this.inner) * (to - from);
  }

  show(from, to) {
    const [low, high] = this.whole;
    const length = Math.min(Math.max(to - from, this.shortest), high - low);
    const start = Math.min(Math.max((from + to - length) / 2, low), high - length);
    this.range = [start, start + length];
    this.draw();
    this.onRange();
  }

  // The place `at` stays where it is.
  zoom(factor, at = (this.range[0] + this.range[1]) / 2) {
    const [from, to] = this.range;
    const scale = Math.max(factor, this.shortest / (to - from));
    this.show(at + scale * (from - at), at + scale * (to - at));
  }

  pan(share) {
    const [from, to] = this.range;
    this.show(from + share * (to - from), to + share * (to - from));
  }

  reveal(x) {
    const [from, to] = this.range;
    if (x < from || x > to) this.show(x - (to - from) / 2, x + (to - from) / 2);
    else this.draw();
  }

  // A chart that is hidden, or is to be printed, cannot measure its own width.
  draw(width = this.svg.clientWidth || PRINT_WIDTH) {
    this.width = width;
    this.inner = this.width - LEFT - RIGHT;
    this.svg.replaceChildren();
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    if (this.data) this.paint();
  }

  // Frame a panel and letter its scale. Give what to draw in, and the place of a value.
  panel(top, height, label, [low, high], ticks, scale = (value) => value) {
    const share = (value) => (scale(value ?? NaN) - scale(low)) / (scale(high) - scale(low));
    const y = (value) => top + height * (1 - share(value));
    const box = { x: LEFT, y: top, width: this.inner, height };
    const viewBox = Object.values(box).join(" ");
    const inside = add(this.svg, "svg", { ...box, viewBox });
    add(this.svg, "rect", { ...box, class: "frame" });
    // A number at the very top would touch the lowest of the panel above.
    for (const tick of ticks.filter((value) => y(value) > top + 4)) {
      add(this.svg, "path", { class: "frame", d: `M${LEFT} ${y(tick)}h-3` });
      add(this.svg, "text", { class: "scale", x: LEFT - 5, y: y(tick) + 4 }, short(tick));
    }
    add(this.svg, "text", { transform: `translate(11 ${top + height / 2}) rotate(-90)` }, label);
    return [inside, y];
  }

  axis(top, label, ticks, text) {
    for (const tick of ticks) {
      add(this.svg, "path", { class: "frame", d: `M${this.px(tick)} ${top}v3` });
      const x = Math.min(this.px(tick), this.width - 3.5 * text(tick).length);
      add(this.svg, "text", { x, y: top + 15 }, text(tick));
    }
    add(this.svg, "text", { x: LEFT + this.inner / 2, y: top + 30 }, label);
  }

  shade(kind, from, to, top, bottom) {
    const [left, right] = [Math.max(from, this.range[0]), Math.min(to, this.range[1])];
    if (left > right) return null;
    const width = Math.max(this.px(right) - this.px(left), 1);
    const box = { x: this.px(left), y: top, width, height: bottom - top };
    return add(this.svg, "rect", { ...box, class: kind });
  }

  #pressed(down) {
    if (down.button || !this.data) return;
    const start = this.under(down);
    const moved = (event) => Math.abs(event.clientX - down.clientX) >= LEAST_DRAG;
    const ends = (event) => extent([start, this.under(event)]);
    let band;
    const stop = () => {
      band?.remove();
      this.svg.onpointermove = this.svg.onpointerup = this.svg.onpointercancel = null;
    };
    this.svg.setPointerCapture(down.pointerId);
    this.svg.onpointermove = (event) => {
      band?.remove();
      band = moved(event) ? this.shade("chosen", ...ends(event), 0, this.height) : null;
    };
    this.svg.onpointercancel = stop;
    this.svg.onpointerup = (event) => {
      stop();
      if (moved(event)) this.onDrag(...ends(event));
      else if (this.range[0] <= start && start <= this.range[1]) this.onClick(start);
    };
  }

  #turned(event) {
    event.preventDefault();
    const { deltaX, deltaY } = event;
    if (event.shiftKey || Math.abs(deltaX) > Math.abs(deltaY)) {
      this.pan((deltaX || deltaY) / this.inner);
    } else {
      this.zoom(Math.exp(deltaY / WHEEL), this.under(event));
    }
  }
}
