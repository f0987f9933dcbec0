// The blind check: the user marks the beats of a window, and sees nothing of our result.
import { $, ask, inTurn, say } from "./server.js";
import { TraceChart } from "./trace.js";

const LEAST_LOOK = 500; // ms for which a window must be seen, before an answer counts
const SAME_MARK = 2; // pixels within which a click removes a mark
const STEP = 1 / 250; // share of the axis by which a key moves the cursor
const LONG_STEP = 8; // such steps, with Shift
const ZOOM = 2; // factor of one step

export const chart = new TraceChart($("blind"), "The signal in which to mark beats", {
  wheel: true,
});
chart.height = 380;

let ticket = null; // of the window that is shown, until it is answered
let shownSince = 0;

export async function showWindow() {
  const found = await ask("blind_window");
  if (found.ticket !== ticket) chart.setData(found.trace ?? null);
  chart.draw();
  chart.svg.focus();
  ticket = found.ticket ?? null;
  shownSince = performance.now();
  const rest = ticket ? "" : " No window is left in a channel that has a heartbeat.";
  $("progress").textContent = `${found.count} window(s) checked.${rest}`;
  $("result").textContent = found.result;
  $("results").hidden = !found.result;
}

function mark(time) {
  if (!ticket) return;
  const { beats } = chart.data;
  const reach = (SAME_MARK * (chart.range[1] - chart.range[0])) / chart.inner;
  const near = beats.findIndex((other) => Math.abs(other - time) < reach);
  if (near >= 0) beats.splice(near, 1);
  else beats.push(time);
  chart.draw();
}

function moveCursor(steps) {
  if (!ticket) return;
  const moved = (chart.cursor ?? 0) + steps * STEP * (chart.range[1] - chart.range[0]);
  chart.cursor = Math.min(Math.max(moved, chart.whole[0]), chart.whole[1]);
  chart.reveal(chart.cursor);
}

// The answer is for the window that is on the screen now, and never for the next one.
function answer(verdict) {
  if (!ticket || performance.now() - shownSince < LEAST_LOOK) return;
  const given = { ticket, verdict, beats: [...chart.data.beats] };
  inTurn(async () => {
    if (given.ticket !== ticket) return;
    await ask("blind_answer", given);
    ticket = null;
    await showWindow();
    say("Your answer is saved.");
  });
}

async function takeBack() {
  await ask("blind_undo");
  await showWindow();
  say("Your last answer is taken back. This is its window.");
}

chart.onClick = mark;
for (const button of document.querySelectorAll("[data-verdict]")) {
  button.onclick = () => answer(button.dataset.verdict);
}
$("take-back").onclick = () => inTurn(takeBack);

// The keys that have no button. Each is told whether Shift is held.
export const keys = {
  arrowleft: (shift) => moveCursor(shift ? -LONG_STEP : -1),
  arrowright: (shift) => moveCursor(shift ? LONG_STEP : 1),
  " ": () => chart.cursor !== null && mark(chart.cursor),
  "+": () => chart.zoom(1 / ZOOM, chart.cursor ?? undefined),
  "-": () => chart.zoom(ZOOM),
  r: () => chart.show(...chart.whole),
};
