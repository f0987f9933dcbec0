// The signal of one window, with its beats. views.py makes its data.
import { Chart, extent, line, marks, padded, roundNumbers, short } from "./chart.js";

const [ABOVE, BELOW] = [6, 34]; // pixels
const TICK_WIDTH = 60; // pixels for each number on the axis

export class TraceChart extends Chart {
  height = 190;
  cursor = null; // where a key would mark a beat

  setData(data) {
    this.data = data;
    this.cursor = null;
    if (data) this.whole = this.range = [data.from, data.to];
  }

  paint() {
    const { values, beats, from, to, width, units } = this.data;
    const step = (to - from) / (values.length - 1);
    const bottom = this.height - BELOW;
    const [low, high] = extent(values) ?? [0, 0];
    const scale = padded([low, high], low === high ? 1 : 0);
    const label = units === "1" ? "Signal" : `Signal (${units})`;
    if (from < 0) this.shade("window", 0, width, ABOVE, bottom);
    const [inside, y] = this.panel(ABOVE, bottom - ABOVE, label, scale, roundNumbers(scale, 4));
    line(
      inside,
      "signal",
      values.map((value, i) => [this.px(from + i * step), y(value)]),
    );
    const height = (time) => y(values[Math.round((time - from) / step)] ?? low);
    const within = beats.filter((time) => from <= time && time <= to);
    marks(
      inside,
      "beats",
      within.map((time) => [this.px(time), height(time)]),
      7,
    );
    if (this.cursor !== null) this.shade("chosen", this.cursor, this.cursor, ABOVE, bottom);
    const ticks = roundNumbers(this.range, this.inner / TICK_WIDTH);
    this.axis(bottom, "Time in the window (s)", ticks, short);
  }
}
