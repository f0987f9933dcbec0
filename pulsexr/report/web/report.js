// The report: draw each animal when it comes near, and sort and find them.
import { AnimalChart, drawStates, endsOf, legend, timesOf } from "./animal.js";
import { add, PRINT_WIDTH } from "./chart.js";
import { TraceChart } from "./trace.js";

const STRIP_WIDTH = 300; // of the states in a row of the table, in its own units
const NEAR = "800px"; // from the screen, where drawing begins
const KEY_ZOOM = 3; // factor of one step
const WINDOWS_IN_A_ROW = 3; // on paper

const table = document.getElementById("animals");
const list = document.getElementById("views");
const find = document.getElementById("find");
const animals = JSON.parse(document.getElementById("data").textContent).map((data, i) => ({
  data,
  row: table.tBodies[0].rows[i],
  section: list.children[i],
  charts: null,
}));

function drawStrip({ data, row }) {
  const x = timesOf(data);
  const [from, to] = endsOf(data, x);
  const box = { viewBox: `0 0 ${STRIP_WIDTH} 10`, preserveAspectRatio: "none" };
  const svg = add(row.lastElementChild, "svg", { ...box, class: "strip" });
  drawStates(svg, data, x, (time) => (STRIP_WIDTH * (time - from)) / (to - from), 0, 10);
}

function steer(chart) {
  const keys = {
    "+": () => chart.zoom(1 / KEY_ZOOM),
    "-": () => chart.zoom(KEY_ZOOM),
    r: () => chart.show(...chart.whole),
    ArrowLeft: () => chart.pan(-1 / 4),
    ArrowRight: () => chart.pan(1 / 4),
  };
  chart.svg.ondblclick = keys.r;
  chart.svg.onkeydown = (event) => {
    if (!(event.ctrlKey || event.metaKey || event.altKey)) keys[event.key]?.();
  };
  return chart;
}

function makeCharts({ data, section }) {
  const [place, ...others] = section.querySelectorAll(".place");
  const chart = new AnimalChart(place, `The heart of ${section.querySelector("h3").textContent}`);
  chart.setData(data);
  chart.map = data.map;
  chart.range = chart.whole;
  const words = section.querySelector("output");
  chart.svg.onmousemove = (event) => {
    words.textContent = chart.describe(chart.nearest(chart.under(event)));
  };
  chart.svg.onmouseleave = () => words.replaceChildren();
  const traces = others.map((other, i) => {
    const trace = new TraceChart(other, "The signal and the beats of one window");
    trace.height = 140;
    trace.setData(data.examples[i]);
    return trace;
  });
  return [chart, ...traces].map(steer);
}

function drawAnimal(animal, forPrint = false) {
  animal.charts ??= makeCharts(animal);
  animal.charts.forEach((chart, i) => {
    chart.draw(forPrint ? PRINT_WIDTH / (i ? WINDOWS_IN_A_ROW : 1) : undefined);
  });
}

// ---- Finding and sorting

function findAnimals() {
  const words = find.value.toLowerCase().split(/\s+/);
  for (const { row, section } of animals) {
    const cells = [...row.cells].filter((cell) => !cell.dataset.number);
    const text = cells.map((cell) => cell.textContent.toLowerCase()).join(" ");
    row.hidden = section.hidden = !words.every((word) => text.includes(word));
  }
  const count = animals.filter(({ row }) => !row.hidden).length;
  const some = count < animals.length;
  document.getElementById("found").textContent = some
    ? `${count} of ${animals.length} are shown.`
    : "";
}

const collator = new Intl.Collator(undefined, { numeric: true });

// A cell without a value comes last, whichever the direction.
function compare(one, other, sign) {
  if (!one.dataset.number) return sign * collator.compare(one.textContent, other.textContent);
  const [a, b] = [one, other].map((cell) => Number(cell.dataset.number));
  return Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0;
}

function sortBy(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const cell = ({ row }) => row.cells[heading.cellIndex];
  animals.sort((one, other) => compare(cell(one), cell(other), sign));
  table.tBodies[0].append(...animals.map(({ row }) => row));
  list.append(...animals.map(({ section }) => section));
}

const bySection = new Map(animals.map((animal) => [animal.section, animal]));
const observer = new IntersectionObserver(
  (entries) => {
    for (const { isIntersecting, target } of entries) {
      if (isIntersecting) drawAnimal(bySection.get(target));
    }
  },
  { rootMargin: NEAR },
);
for (const animal of animals) {
  drawStrip(animal);
  observer.observe(animal.section);
}
for (const place of document.querySelectorAll(".legend")) legend(place);
for (const button of table.tHead.querySelectorAll("button")) {
  button.onclick = () => sortBy(button.parentNode);
}
find.oninput = findAnimals;
// A link must reach its animal, even if the search hides it.
document.addEventListener("click", ({ target }) => {
  if (target.hash && document.getElementById(target.hash.slice(1))?.hidden) {
    find.value = "";
    findAnimals();
  }
});
window.addEventListener("beforeprint", () => {
  for (const animal of animals) drawAnimal(animal, true);
  for (const details of document.querySelectorAll("details")) details.open = true;
});
window.addEventListener("afterprint", () => {
  for (const animal of animals) drawAnimal(animal);
});
