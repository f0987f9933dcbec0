// The review page. Users' text is only ever set as textContent, so it stays text.
"use strict";

const MAX_DRAWN = 3000; // windows in view; of more, each column shows only its extremes
const MAP_DELAY = 300; // ms of rest after zooming, before the rhythm map is asked for
const ZOOM = 3; // factor of one step
const SAME_MARK = 0.006; // share of the axis within which a click removes a mark

const $ = (id) => document.getElementById(id);
const part = (name) => Bokeh.documents.map((d) => d.get_model_by_name(name)).find(Boolean);
const numbers = (values) => Float64Array.from(values, (v) => v ?? NaN);

let study; // the animals, and the words for the reasons
let animal; // the one that is shown
let windows; // its rates
let choice = null; // the first and last window that are chosen
let shown = null; // the window whose signal is drawn, once it has arrived
let blind = null; // the window of the blind check, and the beats marked in it
let mapTimer;
const turns = { window: 0, map: 0 }; // an answer to an older question is dropped
const done = JSON.parse(sessionStorage.getItem("done") ?? "[]"); // this tab's corrections

async function ask(name, request = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" } };
  const response = await fetch(name, { ...options, body: JSON.stringify(request) }).catch(() => {
    throw new Error("pulsexr has stopped, so that was not saved. Earlier corrections are safe.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function showError(error) {
  $("error").textContent = error.message;
  $("error").hidden = false;
}

// What the user does happens in order, so that quick keys act on the right window.
let queue = Promise.resolve();
function inTurn(action) {
  queue = queue.then(() => (($("error").hidden = true), action())).catch(showError);
}

// ---- Animals

function listAnimals() {
  const groups = new Map();
  for (const each of study.animals) {
    const label = each.why ? "Need attention" : each.kept ? "Others" : "No heartbeat found";
    if (!groups.has(label)) {
      groups.set(label, $("animals").appendChild(document.createElement("optgroup")));
      groups.get(label).label = label;
    }
    const text = `${each.name} (${Math.round(100 * each.kept)} % kept)`;
    groups.get(label).append(new Option(text, each.number));
  }
}

async function openAnimal(number) {
  animal = study.animals.find((each) => each.number === number) ?? study.animals[0];
  $("animals").value = animal.number;
  history.replaceState(null, "", `#${animal.number}`);
  part("map").data = { url: [], x: [], y: [], w: [], h: [] };
  choose(null);
  await loadWindows();
  $("name").textContent = animal.name;
  $("why").textContent = animal.why;
  const [from, to] = wholeRun();
  part("rates").x_range.setv({ bounds: null, min_interval: 2 * windows.step });
  view(from, to);
  part("rates").x_range.bounds = [from, to];
}

async function loadWindows() {
  windows = await ask("animal", { animal: animal.number });
  const rates = windows.bpm.filter((bpm, i) => bpm && (windows.keep[i] || !animal.kept));
  const [low, high] = rates.length ? extent(rates) : [10, 100];
  part("rates").y_range.setv({ start: Math.log2(low / 2.6), end: Math.log2(high * 2.3) });
  $("warmth").hidden = !windows.temperature?.some((value) => value !== null);
  drawWindows();
  listCorrections();
  describe();
}

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : [0, 1];
}

function padded([low, high], least) {
  const margin = 0.08 * (high - low) || least;
  return { start: low - margin, end: high + margin };
}

// ---- The figure of rates

function wholeRun() {
  const [first, last] = [windows.x[0], windows.x.at(-1)];
  const margin = Math.max(1.5 * windows.step, 0.005 * (last - first));
  return [first - margin, last + margin];
}

function view(from, to) {
  const [low, high] = wholeRun();
  const length = Math.min(Math.max(to - from, 2 * windows.step), high - low);
  const start = Math.min(Math.max(from, low), high - length);
  part("rates").x_range.setv({ start, end: start + length });
  moved();
}

function zoom(factor) {
  const { start, end } = part("rates").x_range;
  const middle = choice ? (windows.x[choice[0]] + windows.x[choice[1]]) / 2 : (start + end) / 2;
  const half = Math.max((factor * (end - start)) / 2, windows.step);
  view(middle - half, middle + half);
}

function firstFrom(x) {
  let [low, high] = [0, windows.x.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (windows.x[middle] < x) low = middle + 1;
    else high = middle;
  }
  return low;
}

function kindOf(i) {
  if (windows.edited[i]) return windows.keep[i] ? "edited" : "edited_out";
  if (windows.keep[i]) return "kept";
  if (windows.bpm[i] !== null) return "rejected";
  return study.reasons[windows.reason[i]] === "gap" ? null : "no_rate";
}

function drawWindows() {
  const { start, end } = part("rates").x_range;
  const [first, stop] = [firstFrom(start), firstFrom(end)];
  const each = Math.max(Math.ceil((2 * (stop - first)) / MAX_DRAWN), 1);
  const floor = part("rates").y_range.start + 0.12;
  const size = stop - first > 400 ? 3 : stop - first > 120 ? 5 : 8;
  const layers = {};
  for (const kind of ["kept", "rejected", "no_rate", "edited", "edited_out"]) {
    layers[kind] = { x: [], y: [], size: [] };
  }
  const warmth = { x: [], y: [] };
  for (let at = first; at < stop; at += each) {
    const ends = {};
    for (let i = at; i < Math.min(at + each, stop); i++) {
      const kind = kindOf(i);
      const [low, high] = ends[kind] ?? [i, i];
      const bpm = windows.bpm;
      if (kind) ends[kind] = [bpm[i] < bpm[low] ? i : low, bpm[i] > bpm[high] ? i : high];
    }
    for (const [kind, pair] of Object.entries(ends)) {
      for (const i of new Set(pair)) {
        layers[kind].x.push(windows.x[i]);
        layers[kind].y.push(Math.max(Math.log2(windows.bpm[i] ?? 0), floor));
        layers[kind].size.push(windows.edited[i] ? Math.max(size, 6) : size);
      }
    }
    warmth.x.push(windows.x[at]);
    warmth.y.push(windows.temperature?.[at] ?? NaN);
  }
  for (const [kind, data] of Object.entries(layers)) part(kind).data = data;
  part("temperature").data = warmth;
  part("warmth").x_range.setv({ start, end });
  part("warmth").y_range.setv(padded(extent(warmth.y), 0.5));
}

let drawing = false;
function moved() {
  if (!windows || drawing) return;
  drawing = true;
  requestAnimationFrame(() => {
    drawing = false;
    drawWindows();
    clearTimeout(mapTimer);
    mapTimer = setTimeout(() => loadMap().catch(showError), MAP_DELAY);
  });
}

async function loadMap() {
  const { start, end } = part("rates").x_range;
  const [turn, number] = [++turns.map, animal.number];
  $("mapping").textContent = "Reading the rhythm map…";
  const map = await ask("rhythm_map", { animal: number, start, end }).finally(() => {
    if (turn === turns.map) $("mapping").textContent = "";
  });
  if (turn === turns.map && number === animal.number && map.url) part("map").data = map;
}

// ---- The chosen windows

function choose(first, last = first) {
  choice = first === null ? null : [first, last];
  shown = null;
  for (const button of document.querySelectorAll("[data-action]")) button.disabled = !choice;
  const turn = ++turns.window;
  drawTrace("trace", null);
  part("choice").visible = Boolean(choice);
  describe();
  if (!choice) return;
  const half = windows.step / 2;
  part("choice").setv({ left: windows.x[first] - half, right: windows.x[last] + half });
  ask("window", { animal: animal.number, window: first }).then((found) => {
    if (turn !== turns.window) return;
    shown = found;
    drawTrace("trace", found);
    describe();
  }, showError);
}

function goTo(i) {
  if (i < 0 || i >= windows.x.length) return;
  const { start, end } = part("rates").x_range;
  const x = windows.x[i];
  if (x < start || x > end) view(x - (end - start) / 2, x + (end - start) / 2);
  choose(i);
}

async function nextDoubtful() {
  let after = choice?.[1] ?? -1;
  for (const each of study.animals.slice(study.animals.indexOf(animal))) {
    if (each !== animal) await openAnimal(each.number);
    const next = windows.doubtful.find((i) => i > after);
    if (next !== undefined) return goTo(next);
    after = -1;
  }
  $("status").textContent = "There are no more doubtful windows.";
}

function describe() {
  if (!choice) {
    $("verdict").textContent = "Click a window to see its signal.";
    return;
  }
  const [i, last] = choice;
  const words = [windows.keep[i] ? "kept" : `rejected, ${study.reasons[windows.reason[i]]}`];
  if (windows.bpm[i] !== null) words.push(`${windows.bpm[i].toFixed(1)} beats/min`);
  if (windows.edited[i]) {
    words.push(`corrected (measured: ${windows.measured[i]?.toFixed(1) ?? "no rate"})`);
  } else if (windows.bpm[i] !== null && shown?.quality) {
    words.push(`quality ${shown.quality.toFixed(2)}`);
  }
  const many = last > i ? `${last - i + 1} windows are chosen. The first, ` : "";
  $("verdict").textContent = `${many}${shown?.when ?? "…"}: ${words.join(", ")}`;
}

function drawTrace(name, found) {
  const none = { x: [], y: [] };
  const typed = ({ x, y }) => ({ x: numbers(x), y: numbers(y) });
  part(`${name}_signal`).data = typed(found?.trace ?? none);
  part(`${name}_beats`).data = typed(found?.beats ?? none);
  part(`${name}_window`).right = found?.width ?? 0;
  if (!found) return;
  const [start, end] = extent(found.trace.x);
  part(name).x_range.setv({ start, end });
  part(name).y_range.setv(padded(extent(found.trace.y), 1));
}

// ---- Corrections

function remember() {
  sessionStorage.setItem("done", JSON.stringify(done));
  $("undo").disabled = !done.length;
}

async function correct(action) {
  if (!choice) return;
  const [first, last] = choice;
  const typed = { value: $("value").value, note: $("note").value };
  const { row } = await ask("correct", { animal: animal.number, first, last, action, ...typed });
  done.push({ row, animal: animal.number });
  remember();
  $("note").value = $("value").value = "";
  await loadWindows();
  $("status").textContent = `Saved in ${study.table}`;
}

async function remove(row, number) {
  const place = done.findLastIndex((each) => JSON.stringify(each.row) === JSON.stringify(row));
  try {
    await ask("remove", { row });
  } catch (error) {
    if (!error.message.includes("no longer")) throw error; // another tab has removed it
  }
  if (place >= 0) done.splice(place, 1);
  remember();
  await (number === animal.number ? loadWindows() : openAnimal(number));
  $("status").textContent = `Removed from ${study.table}`;
}

function listCorrections() {
  const body = $("corrections").tBodies[0];
  body.replaceChildren();
  for (const row of windows.rows) {
    const line = body.insertRow();
    const what = `${row.action} ${row.value}${row.channel === "*" ? " (all channels)" : ""}`;
    for (const text of [row.start || "the start", row.end || "the end", what, row.note]) {
      line.insertCell().textContent = text;
    }
    const button = line.insertCell().appendChild(document.createElement("button"));
    button.textContent = "Remove";
    button.onclick = () => inTurn(() => remove(row, animal.number));
  }
  $("corrections").hidden = !windows.rows.length;
}

// ---- The blind check

async function nextBlind() {
  const found = await ask("blind_window");
  blind = found.ticket ? { ...found, marks: [] } : null;
  drawTrace("blind", blind);
  const all = blind ? "" : " That is all of them.";
  $("progress").textContent = `${found.count} window(s) checked.${all}`;
  $("result").textContent = found.result;
  $("result").hidden = !found.result;
}

function mark({ x }) {
  if (!blind) return;
  const { start, end } = part("blind").x_range;
  const near = blind.marks.findIndex((t) => Math.abs(t - x) < SAME_MARK * (end - start));
  if (near >= 0) blind.marks.splice(near, 1);
  else blind.marks.push(x);
  const { x: times, y: values } = blind.trace;
  const heights = blind.marks.map((t) => values[times.findIndex((other) => other >= t)]);
  part("blind_beats").data = { x: [...blind.marks], y: numbers(heights) };
}

async function answerBlind(verdict) {
  if (!blind) return;
  await ask("blind_answer", { ticket: blind.ticket, verdict, beats: blind.marks });
  await nextBlind();
}

async function showCheck(on) {
  $("review").hidden = on;
  $("check").hidden = !on;
  $("show-review").ariaPressed = String(!on);
  $("show-check").ariaPressed = String(on);
  if (on && !blind) await nextBlind();
}

// ---- Mouse and keys

window.review = {
  moved,
  marked: mark,
  tapped: ({ x }) =>
    inTurn(() => {
      const i = Math.min(firstFrom(x), windows.x.length - 1);
      choose(i && x - windows.x[i - 1] < windows.x[i] - x ? i - 1 : i);
    }),
  dragged: ({ geometry, final }) =>
    final &&
    inTurn(() => {
      const [from, to] = extent([geometry.x0, geometry.x1]);
      if (firstFrom(from) < firstFrom(to)) choose(firstFrom(from), firstFrom(to) - 1);
    }),
};

function pressed(event) {
  const key = event.key.toLowerCase();
  if (event.target.tagName === "INPUT") {
    if (key === "enter" || key === "escape") event.target.blur();
    if (key === "enter" && event.target === $("value")) inTurn(() => correct("set"));
    return;
  }
  const side = $("check").hidden ? $("review") : $("check");
  const command = event.ctrlKey || event.metaKey;
  if (event.altKey || (command && key !== "z")) return;
  const wanted = command ? "u" : key;
  const button = [...side.querySelectorAll("[data-key]")].find((b) => b.dataset.key === wanted);
  const step = { arrowleft: -1, arrowright: 1 }[key];
  if (button) button.onclick();
  else if (side !== $("review")) return;
  else if (key === "s") $("value").focus();
  else if (step) inTurn(() => goTo(choice ? choice[step > 0 ? 1 : 0] + step : 0));
  else return;
  event.preventDefault();
}

function connect() {
  const clicks = {
    next: nextDoubtful,
    undo: () => done.length && remove(done.at(-1).row, done.at(-1).animal),
    "zoom-in": () => zoom(1 / ZOOM),
    "zoom-out": () => zoom(ZOOM),
    "zoom-all": () => view(...wholeRun()),
    "show-review": () => showCheck(false),
    "show-check": () => showCheck(true),
  };
  for (const [id, action] of Object.entries(clicks)) $(id).onclick = () => inTurn(action);
  for (const button of document.querySelectorAll("[data-action]")) {
    button.onclick = () => inTurn(() => correct(button.dataset.action));
  }
  for (const button of document.querySelectorAll("[data-verdict]")) {
    button.onclick = () => inTurn(() => answerBlind(button.dataset.verdict));
  }
  $("animals").onchange = ({ target: { value } }) => inTurn(() => openAnimal(Number(value)));
  document.addEventListener("keydown", pressed);
  // Another tab, or an editor, may have changed the table meanwhile.
  window.addEventListener("focus", () => (queue = queue.then(loadWindows).catch(showError)));
}

inTurn(async () => {
  Bokeh.set_log_level("warn");
  const [figures, listed] = await Promise.all([fetch("figures"), ask("animals")]);
  study = listed;
  for (const [id, item] of Object.entries(await figures.json())) {
    await Bokeh.embed.embed_item(item, id);
  }
  listAnimals();
  connect();
  remember();
  await openAnimal(location.hash ? Number(location.hash.slice(1)) : study.animals[0].number);
  $("status").textContent = `Corrections go to ${study.table}`;
});
