// The view of one animal, for the report and the review page. views.py makes its data.
import { add, Chart, extent, LEFT, line, marks, multiples, padded, roundNumbers } from "./chart.js";

const STATES = ["beating", "uneven", "silent", "unreadable", "excluded", "no data"];
const MARKS = ["rejected", "kept", "corrected-rejected", "corrected"];
const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const TIME_STEPS = [
  ...[1, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((k) => k * unit)),
  ...[1, 2, 3, 6, 12].map((k) => k * HOUR),
  ...[1, 2, 7, 14, 30, 91, 365, 3650].map((k) => k * DAY),
];
const ROUND_RATES = [0.01, 0.1, 1, 10, 100, 1000].flatMap((k) => [k, 2 * k, 3 * k, 5 * k]);
const LABEL_WIDTH = 85; // pixels for each time on the axis
// Heights in pixels.
const [TOP, RATES, STRIP, SMALL, SPACE, AXIS] = [6, 150, 13, 48, 6, 34];
const LEAST_SHARE = 0.15; // of the strip's height, so that the shortest gap still shows

export const timesOf = (data) => data.x.map((x) => data.zero + x * data.step);
export const endsOf = (data, x) => [x[0] - data.step / 2, x.at(-1) + data.step / 2];
export const stateOf = (data, i) => STATES[data.states[i]];
export const markOf = (data, i) => MARKS[data.marks[i]];

// Where windows are too narrow to see, each column shows the share of each state.
export function drawStates(parent, data, x, px, top, height) {
  const block = data.step * data.block;
  const length = block * Math.ceil(2 / (px(block) - px(0)));
  const [start] = endsOf(data, x);
  const columns = new Map();
  x.forEach((time, i) => {
    const column = Math.floor((time - start) / length);
    if (!columns.has(column)) columns.set(column, Array(STATES.length).fill(0));
    columns.get(column)[data.states[i]] += data.weights?.[i] ?? 1;
  });
  const paths = STATES.map(() => "");
  const sum = (values) => values.reduce((a, b) => a + b);
  for (const [column, counts] of columns) {
    const [left, right] = [0, 1].map((k) => px(start + (column + k) * length).toFixed(1));
    const shares = counts.map((n) => n && Math.max(n / sum(counts), LEAST_SHARE));
    let y = top + height;
    shares.forEach((share, state) => {
      const tall = (height * share) / sum(shares);
      if (share) paths[state] += `M${left} ${y.toFixed(1)}H${right}v${-tall.toFixed(1)}H${left}z`;
      y -= tall;
    });
  }
  paths.forEach((d, i) => {
    add(parent, "path", { class: `state ${STATES[i].replace(" ", "-")}`, d });
  });
}

export function legend(parent) {
  const entries = [
    ...["kept", "rejected", "corrected"].map((name) => ["rate", name, `${name} rate`]),
    ["map", "rhythm", "a rhythm in the signal"],
    ...STATES.map((name) => ["state", name.replace(" ", "-"), name]),
  ];
  for (const [kind, name, text] of entries) {
    const entry = parent.appendChild(document.createElement("span"));
    entry.className = `key ${kind} ${name}`;
    entry.textContent = text;
  }
}

export class AnimalChart extends Chart {
  shortest = MINUTE;
  map = undefined; // null if there is none
  chosen = null; // the first and the last of some windows

  setData(data) {
    this.data = data;
    this.x = timesOf(data);
    const [from, to] = endsOf(data, this.x);
    const margin = Math.max(MINUTE - (to - from), 0) / 2;
    this.whole = [from - margin, to + margin];
  }

  get height() {
    const small = [this.data?.amplitude, this.data?.temperature].filter(Boolean).length;
    return TOP + RATES + SPACE + STRIP + small * (SPACE + SMALL) + AXIS;
  }

  firstFrom(time) {
    let [low, high] = [0, this.x.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.x[middle] < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  nearest(time) {
    const i = Math.min(this.firstFrom(time), this.x.length - 1);
    return i && time - this.x[i - 1] < this.x[i] - time ? i - 1 : i;
  }

  // Say in words what the chart shows of one window.
  describe(i) {
    const { bpm, amplitude, temperature, zone, perBpm, unit } = this.data;
    const whole = Math.round(this.x[i]);
    const words = [stateOf(this.data, i)];
    if (bpm[i] !== null) {
      const rate = (bpm[i] * perBpm).toFixed(perBpm < 1 ? 3 : 1);
      words.push(`${rate} ${unit} (${markOf(this.data, i).replace("-", ", ")})`);
    }
    if (amplitude?.[i]) words.push(`amplitude ${amplitude[i]}`);
    if (Number.isFinite(temperature?.[i])) words.push(`${temperature[i].toFixed(1)} °C`);
    const when = zone ? `${calendar(whole)} ${zone}` : elapsed(whole, 1);
    return `${when}: ${words.join(", ")}`;
  }

  paint() {
    const { data, x, chosen } = this;
    // One window beyond each end, so that lines run on to the edges.
    const first = Math.max(this.firstFrom(this.range[0]) - 1, 0);
    const stop = Math.min(this.firstFrom(this.range[1]) + 1, x.length);
    const shown = Array.from({ length: stop - first }, (_, i) => first + i);
    const size = shown.length > this.inner / 3 ? 2.5 : shown.length > this.inner / 8 ? 4 : 7;
    const points = (values, y, some = shown) => some.map((i) => [this.px(x[i]), y(values[i])]);
    const known = (values) => shown.filter((i) => values[i] !== null);

    this.#paintRates(known(data.bpm), points, size);
    let top = TOP + RATES + SPACE;
    const [strip] = this.panel(top, STRIP, "", [0, 1], []);
    add(this.svg, "text", { class: "scale", x: LEFT - 5, y: top + STRIP - 2 }, "State");
    drawStates(strip, data, x, (time) => this.px(time), top, STRIP);
    top += STRIP;
    if (data.amplitude) {
      const scale = [0, 1.15 * extent(data.amplitude)[1] || 1];
      const [inside, y] = this.panel(
        top + SPACE,
        SMALL,
        "Amplitude",
        scale,
        roundNumbers(scale, 3),
      );
      const beats = points(data.amplitude, y, known(data.amplitude));
      marks(inside, "amplitude", beats, Math.min(size, 4));
      top += SPACE + SMALL;
    }
    if (data.temperature) {
      const scale = padded(
        extent(shown.map((i) => data.temperature[i])) ?? extent(data.temperature),
        0.3,
      );
      const [inside, y] = this.panel(top + SPACE, SMALL, "°C", scale, roundNumbers(scale, 3));
      line(inside, "temperature", points(data.temperature, y));
      top += SPACE + SMALL;
    }
    this.#paintTimes(top);
    if (chosen)
      this.shade(
        "chosen",
        ...endsOf(
          data,
          chosen.map((i) => x[i]),
        ),
        TOP,
        top,
      );
  }

  #paintRates(rated, points, size) {
    const { data, map } = this;
    const scale = data.limits.map((bpm) => bpm * data.perBpm);
    const within = ROUND_RATES.filter((rate) => scale[0] <= rate && rate <= scale[1]);
    const ticks = within.filter((rate) => within.length < 8 || rate.toExponential(0)[0] !== "3");
    const [inside, place] = this.panel(TOP, RATES, `Rate (${data.unit})`, scale, ticks, Math.log);
    const y = (bpm) => place(bpm * data.perBpm);
    if (map) {
      const [x, top] = [this.px(map.from), y(map.high)];
      const box = { x, y: top, width: this.px(map.to) - x, height: y(map.low) - top };
      add(inside, "image", { ...box, href: map.url, preserveAspectRatio: "none" });
    }
    if (map === null) {
      add(
        inside,
        "text",
        { class: "scale", x: LEFT + this.inner - 4, y: TOP + 13 },
        "no rhythm map",
      );
    }
    for (const kind of MARKS) {
      const own = points(
        data.bpm,
        y,
        rated.filter((i) => markOf(data, i) === kind),
      );
      const wide = kind.startsWith("corrected") ? Math.max(size, 5) : size;
      marks(inside, kind, own, wide);
      if (kind.endsWith("rejected")) marks(inside, "hollow", own, wide - 2.5);
    }
  }

  #paintTimes(top) {
    const [from, to] = this.range;
    const step = TIME_STEPS.find((s) => (to - from) / s <= this.inner / LABEL_WIDTH);
    const ticks = multiples(step ?? TIME_STEPS.at(-1), from, to);
    if (!this.data.zone) {
      this.axis(top, "Time since the start", ticks, (time) => elapsed(time, step));
      return;
    }
    const ends = [Math.max(from, this.x[0]), Math.min(to, this.x.at(-1))];
    const days = new Set(ends.map((time) => calendar(time).slice(0, 10)));
    this.axis(top, `${[...days].join(" to ")}, ${this.data.zone}`, ticks, (time) =>
      time % DAY ? calendar(time).slice(11, step < MINUTE ? 19 : 16) : dayOf(time),
    );
  }
}

const calendar = (time) => new Date(1000 * time).toISOString().slice(0, 19).replace("T", " ");
const dayOf = (time) => new Date(1000 * time).toUTCString().slice(5, 11).replace(/^0/, "");

function elapsed(time, step) {
  if (time < 0) return `−${elapsed(-time, step)}`;
  const parts = [
    [Math.floor(time / HOUR), "h"],
    [Math.floor((time % HOUR) / MINUTE), "min"],
    [step < MINUTE ? time % MINUTE : 0, "s"],
  ];
  const words = parts.filter(([count]) => count).map((part) => part.join(" "));
  return words.join(" ") || "0";
}
