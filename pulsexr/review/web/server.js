// Asking pulsexr, and doing what the user wants in order.

export const $ = (id) => document.getElementById(id);

export async function ask(name, request = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" } };
  const response = await fetch(name, { ...options, body: JSON.stringify(request) }).catch(() => {
    throw new Error("pulsexr has stopped, so that was not saved. Earlier corrections are safe.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export function say(text) {
  $("status").textContent = text;
}

export function showError(error) {
  say(""); // an earlier "Saved" must not seem to be about this
  $("error").textContent = error.message;
  $("error").hidden = false;
}

let queue = Promise.resolve();
let waiting = 0;

// One thing after the other, so that quick keys act on the right window.
export function inTurn(action) {
  waiting += 1;
  document.body.ariaBusy = "true";
  queue = queue
    .then(() => {
      $("error").hidden = true;
      return action();
    })
    .catch(showError)
    .finally(() => {
      waiting -= 1;
      document.body.ariaBusy = String(waiting > 0);
    });
}
