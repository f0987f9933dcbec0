// The review page. Users' text is only ever set as textContent, so it stays text.
import { AnimalChart, legend, markOf } from "./animal.js";
import * as blind from "./blind.js";
import { $, ask, inTurn, say, showError } from "./server.js";
import { TraceChart } from "./trace.js";

const MAP_DELAY = 300; // ms of rest after zooming, before the rhythm map is asked for
const ZOOM = 3; // factor of one step
const PAGE = 0.1; // share of the windows in view that Page Up and Page Down move

export const chart = new AnimalChart($("rates"), "The heart over time", { wheel: true });
export const trace = new TraceChart($("trace"), "The signal of the chosen window");

let study; // the animals, and the words for the reasons
let order; // of their numbers in the list. It stays as it is while they are corrected.
let current = null; // the number of the animal that is shown
let choice = null; // the window where the choice began, and the one where it ends
let mapTimer;
const turns = { window: 0, map: 0 }; // an answer to an older question is dropped
const [undos, redos] = [[], []]; // each a question that changes the table, and its rows

// ---- Animals

function listAnimals() {
  const wanted = $("find").value.trim().toLowerCase();
  const groups = new Map();
  for (const { number, group } of order) {
    const { name, kept, excluded } = study.animals[number];
    if (!name.toLowerCase().includes(wanted)) continue;
    if (!groups.has(group)) {
      groups.set(group, Object.assign(document.createElement("optgroup"), { label: group }));
    }
    const text = `${name} (${Math.round(100 * kept)} % kept${excluded ? `, ${excluded} excluded` : ""})`;
    groups.get(group).append(Object.assign(new Option(text, number), { title: text }));
  }
  const { scrollTop } = $("animals");
  $("animals").replaceChildren(...groups.values());
  Object.assign($("animals"), { value: current, scrollTop });
}

const listedNumbers = () => [...$("animals").options].map((option) => Number(option.value));

// Nothing on the page changes until the data are here, so it never mixes two animals.
async function openAnimal(number) {
  const data = await ask("animal", { animal: number }).catch((error) => {
    $("animals").value = current;
    throw error;
  });
  const other = number !== current;
  current = number;
  study.animals[number] = data.summary;
  history.replaceState(null, "", `#${number}`);
  $("name").textContent = data.summary.name;
  $("why").textContent = data.summary.why;
  chart.setData(data);
  if (other) {
    chart.map = undefined;
    choose(null);
    chart.show(...chart.whole);
  }
  chart.draw();
  listAnimals();
  listCorrections();
  describe();
}

async function reload(number = current) {
  study = await ask("animals");
  order ??= study.animals
    .map(({ rank, why, kept }, number) => {
      const group = why ? "Need attention" : kept ? "Others" : "No heartbeat found";
      return { number, rank, group };
    })
    .sort((one, other) => one.rank - other.rank);
  await openAnimal(study.animals[number] ? number : order[0].number);
}

async function stepAnimal(step) {
  const numbers = listedNumbers();
  const next = numbers[numbers.indexOf(current) + step];
  if (next !== undefined) await openAnimal(next);
}

async function loadMap() {
  const [turn, animal] = [++turns.map, current];
  const first = Math.max(chart.firstFrom(chart.range[0]) - 1, 0);
  const last = Math.min(chart.firstFrom(chart.range[1]), chart.x.length - 1);
  $("mapping").textContent = "Reading the rhythm map…";
  const { map } = await ask("rhythm_map", { animal, first, last }).finally(() => {
    if (turn === turns.map) $("mapping").textContent = "";
  });
  if (turn !== turns.map || animal !== current) return;
  chart.map = map;
  chart.draw();
}

// ---- The chosen windows

function choose(start, end = start) {
  choice = start === null ? null : [start, end];
  chart.chosen = choice?.toSorted((a, b) => a - b);
  for (const button of document.querySelectorAll("[data-action]")) button.disabled = !choice;
  const turn = ++turns.window;
  trace.setData(null);
  trace.draw();
  if (!choice) return;
  chart.reveal(chart.x[end]);
  describe();
  ask("window", { animal: current, window: end }).then((found) => {
    if (turn !== turns.window) return;
    trace.setData(found);
    trace.draw();
    describe();
    if (found.doubt) showError(new Error(found.doubt));
  }, showError);
}

function move(steps, stretching) {
  const from = choice?.[1] ?? chart.firstFrom(chart.range[0]);
  const by = choice || !Number.isFinite(steps) ? steps : 0;
  const to = Math.min(Math.max(from + by, 0), chart.x.length - 1);
  choose(stretching ? (choice?.[0] ?? from) : to, to);
}

function page() {
  const [first, stop] = chart.range.map((time) => chart.firstFrom(time));
  return Math.ceil(PAGE * (stop - first + 1));
}

function zoom(factor) {
  const [from, to] = chart.range;
  const middle = choice ? (chart.x[choice[0]] + chart.x[choice[1]]) / 2 : (from + to) / 2;
  chart.show(middle - (factor * (to - from)) / 2, middle + (factor * (to - from)) / 2);
}

async function nextDoubtful() {
  let after = chart.chosen?.[1] ?? -1;
  for (const { number } of order.slice(order.findIndex((each) => each.number === current))) {
    if (number !== current) await openAnimal(number);
    const next = chart.data.doubtful.find((i) => i > after);
    if (next !== undefined) return choose(next);
    after = -1;
  }
  say("There are no more doubtful windows.");
}

function describe() {
  if (!choice) {
    $("verdict").textContent = "Click a window, or press →, to see its signal.";
    return;
  }
  const [{ data, chosen }, i] = [chart, choice[1]];
  const words = [chart.describe(i)];
  if (markOf(data, i).startsWith("corrected")) {
    words.push(`measured: ${data.measured[i]?.toFixed(1) ?? "no rate"}`);
  } else if (markOf(data, i) === "rejected") {
    words.push(`reason: ${study.reasons[data.reason[i]]}`);
  } else if (trace.data?.quality) {
    words.push(`quality ${trace.data.quality.toFixed(2)}`);
  }
  const count = chosen[1] - chosen[0] + 1;
  const many = count > 1 ? `${count} windows are chosen. ` : "";
  $("verdict").textContent = many + words.join(", ");
}

// ---- Corrections

// The fields are read and left at once, since the next keys may come before the answer.
function correct(action) {
  const typed = { value: $("value").value, note: $("note").value };
  $("note").value = $("value").value = "";
  if (document.activeElement === $("value")) chart.svg.focus();
  inTurn(() =>
    save(action, typed).catch((error) => {
      for (const [id, text] of Object.entries(typed)) $(id).value ||= text;
      // The user now types the rate again, and its 0 must not be a shortcut.
      if (action === "set" && document.activeElement !== $("value")) $("value").select();
      throw error;
    }),
  );
}

async function save(action, typed) {
  if (!choice) throw new Error("Choose a window first.");
  const [first, last] = chart.chosen;
  const { rows } = await ask("correct", { animal: current, first, last, action, ...typed });
  undos.push(["remove", rows]);
  redos.length = 0;
  await openAnimal(current);
  const windows = first < last ? `${last - first + 1} windows` : "one window";
  say(`Saved in ${study.table}: ${action}, for ${windows}.`);
}

// Change the table, and note on a stack how to take that back.
async function change([question, wanted], stack) {
  const { rows, animals } = await ask(question, { rows: wanted });
  stack.push([question === "remove" ? "restore" : "remove", rows]);
  await reload(animals.length === 1 ? animals[0] : current);
  const [, { action, channel }] = rows[0];
  const done = question === "remove" ? "Removed from" : "Put back into";
  say(`${done} ${study.table}: ${action}, for ${channel === "*" ? "all channels" : channel}.`);
}

// What was done before this page was opened is taken back row by row, from the last.
async function undo() {
  const { rows } = await ask("last_row"); // first, so that a damaged table costs no step
  if (undos.length) await change(undos.pop(), redos);
  else if (rows.length) await change(["remove", rows], redos);
  else say("There is nothing to undo.");
}

async function redo() {
  if (redos.length) await change(redos.pop(), undos);
  else say("There is nothing to redo.");
}

function listCorrections() {
  const body = $("corrections").tBodies[0];
  if (body.contains(document.activeElement)) chart.svg.focus();
  body.replaceChildren();
  for (const [place, row] of chart.data.rows) {
    const line = body.insertRow();
    const what = `${row.action} ${row.value}${row.channel === "*" ? " (all channels)" : ""}`;
    for (const text of [row.start || "the start", row.end || "the end", what, row.note]) {
      line.insertCell().textContent = text;
    }
    const button = line.insertCell().appendChild(document.createElement("button"));
    Object.assign(button, { textContent: "Remove", className: "changes" });
    button.onclick = () => inTurn(() => change(["remove", [[place, row]]], undos));
  }
  $("corrections").hidden = !chart.data.rows.length;
}

// ---- Mouse and keys

async function showCheck(on) {
  $("review").hidden = on;
  $("check").hidden = !on;
  $("show-review").ariaPressed = String(!on);
  $("show-check").ariaPressed = String(on);
  say("");
  if (on) await blind.showWindow();
  else chart.svg.focus();
}

// The keys that have no button. Each is told whether Shift is held.
const keys = {
  arrowleft: (shift) => inTurn(() => move(-1, shift)),
  arrowright: (shift) => inTurn(() => move(1, shift)),
  pageup: (shift) => inTurn(() => move(-page(), shift)),
  pagedown: (shift) => inTurn(() => move(page(), shift)),
  home: (shift) => inTurn(() => move(-Infinity, shift)),
  end: (shift) => inTurn(() => move(Infinity, shift)),
  arrowup: () => inTurn(() => stepAnimal(-1)),
  arrowdown: () => inTurn(() => stepAnimal(1)),
  f: () => $("find").select(),
  s: () => $("value").select(),
  t: () => $("note").select(),
};

// In a field or in the list, letters are text. Only Enter and Escape lead out.
function typed(key, field) {
  if (key === "enter" && field === $("value")) {
    correct("set");
  } else if (key === "enter" && field === $("find")) {
    const [numbers, name] = [listedNumbers(), field.value.trim().toLowerCase()];
    if (!numbers.length) return;
    const exact = numbers.find((number) => study.animals[number].name.toLowerCase() === name);
    field.value = "";
    inTurn(() => openAnimal(exact ?? numbers[0]));
    chart.svg.focus();
  } else if (key === "enter" || key === "escape") {
    chart.svg.focus();
  }
}

function pressed(event) {
  const [key, { target }] = [event.key.toLowerCase(), event];
  if (target.matches("input, select")) return event.repeat || typed(key, target);
  if (target.matches("button, summary") && (key === "enter" || key === " ")) {
    return event.repeat && event.preventDefault(); // the button acts by itself, once
  }
  const command = event.ctrlKey || event.metaKey;
  const wanted = command ? { z: event.shiftKey ? "y" : "u", y: "y" }[key] : key;
  if (event.altKey || !wanted) return;
  const reviewing = $("check").hidden;
  const buttons = [...document.querySelectorAll("[data-key]")];
  const button = buttons.find((each) => each.dataset.key === wanted && each.offsetParent);
  // A rate that is typed without S must not end in the shortcut 0.
  if (reviewing && /^[1-9.,]$/.test(wanted)) return $("value").select();
  const action = button?.onclick ?? (reviewing ? keys : blind.keys)[wanted];
  if (!action) return;
  event.preventDefault();
  if (!(event.repeat && button?.matches(".changes"))) action(event.shiftKey);
}

function connect() {
  const clicks = {
    next: nextDoubtful,
    undo,
    redo,
    "zoom-in": () => zoom(1 / ZOOM),
    "zoom-out": () => zoom(ZOOM),
    "zoom-all": () => chart.show(...chart.whole),
    "show-review": () => showCheck(false),
    "show-check": () => showCheck(true),
  };
  for (const [id, action] of Object.entries(clicks)) $(id).onclick = () => inTurn(action);
  for (const button of document.querySelectorAll("[data-action]")) {
    button.onclick = () => correct(button.dataset.action);
  }
  $("animals").onchange = ({ target: { value } }) => inTurn(() => openAnimal(Number(value)));
  $("find").oninput = listAnimals;
  chart.onClick = (time) => inTurn(() => choose(chart.nearest(time)));
  chart.onDrag = (from, to) =>
    inTurn(() => {
      const [first, stop] = [chart.firstFrom(from), chart.firstFrom(to)];
      if (first < stop) choose(stop - 1, first);
    });
  chart.onRange = () => {
    clearTimeout(mapTimer);
    mapTimer = setTimeout(() => loadMap().catch(showError), MAP_DELAY);
  };
  trace.svg.ondblclick = () => trace.show(...trace.whole);
  document.addEventListener("keydown", pressed);
  // A double click changes the data once, and a later Enter or space does not click again.
  const once = (event) => {
    if (!event.detail || !event.target.closest(".changes")) return;
    ($("check").hidden ? chart : blind.chart).svg.focus({ preventScroll: true });
    if (event.detail > 1) event.stopPropagation();
  };
  document.addEventListener("click", once, { capture: true });
  // Another tab, or an editor, may have changed the table meanwhile.
  window.addEventListener("focus", () => inTurn(reload));
}

legend($("legend"));
connect();
inTurn(async () => {
  await reload(location.hash ? Number(location.hash.slice(1)) : null);
  say(`Corrections go to ${study.table}.`);
});
