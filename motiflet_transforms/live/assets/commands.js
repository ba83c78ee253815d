// Accept, mute and name. A command shows as waiting until the stream confirms it with an event.

const MUTES = {
  "for 1 hour": 3600,
  "for 8 hours": 28800,
  "for 1 day": 86400,
  "for 1 week": 604800,
  "until unmuted": "",
};
const ANSWER_SECONDS = 30;
const DOUBLE_CLICK_MS = 500;

// The last command from this browser, with its `failure` if the server did not take it.
let sent = null;

async function command(sensor, fields) {
  const body = JSON.stringify({ sensor, ...fields });
  // One that may have arrived keeps its id when it is tried again, so that it acts once.
  const random = () => crypto.getRandomValues(new BigUint64Array(2)).join("-");
  const id = sent?.failure && sent.body === body ? sent.id : random();
  const own = (sent = { sensor, body, id, failure: null, isPending: true });
  await ask("api/commands", { id, sensor, ...fields }).catch((error) => (own.failure = error));
  setTimeout(() => (own.isPending = false), DOUBLE_CLICK_MS);
  show();
  refresh();
}

function commandNotice({ label, waiting, events, status }) {
  const own = sent?.sensor === label ? sent : null;
  // A later alarm or command outdates the answer.
  const last = events.find((event) => event.command || event.type === "changed");
  let words = "";
  if (own?.failure) words = `Not sent: ${own.failure.message}.`;
  else if (own && last?.command === own.id) {
    const answer = `${sentence(last.type)}${last.type === "refused" ? ":" : ""} ${last.words}`;
    words = `${answer.trim()}.`;
  } else if (waiting.length) {
    words = `Sent: ${waiting.map(({ action }) => action).join(", ")}. `;
    words += isFresh(waiting[0], status)
      ? "Waiting for the stream to confirm."
      : "No answer yet. The stream may be behind or stopped, or read another --control topic.";
  }
  return keyed("notice", element("p", { className: "notice", role: "status" }, words));
}

const isFresh = ({ sent }, { now }) => now - sent < ANSWER_SECONDS;

// A second click does nothing while the first is under way.
function accept({ label, waiting, status }, motif, also = false) {
  if (sent?.isPending || waiting.some((each) => each.action === "accept" && isFresh(each, status)))
    return;
  command(label, { action: "accept", motif_id: motif || null, also });
}

function acceptButtons(sensor, { type, motif }) {
  const choice = (text, also, meaning) =>
    box(
      "choice",
      element(
        "button",
        { className: also ? "" : "primary", onclick: () => accept(sensor, motif, also) },
        text,
      ),
      hint(meaning),
    );
  if (type === "odd")
    return box("choices", choice("Accept as harmless", true, "The like of it then raises nothing."));
  return box(
    "choices",
    choice("Accept as normal", false, "After a repair: the old normal is forgotten."),
    choice("Accept as another normal", true, "For a second product: both are then normal."),
  );
}

function muteForm({ label, muted, mutedUntil }) {
  function onsubmit(event) {
    event.preventDefault();
    const seconds = Number(event.target.elements.seconds?.value) || null;
    command(label, muted ? { action: "unmute" } : { action: "mute", seconds });
  }
  const options = Object.entries(MUTES).map(([text, value]) => element("option", { value }, text));
  return element(
    "form",
    { className: "inline", onsubmit },
    element("button", {}, muted ? "Unmute" : "Mute"),
    muted
      ? hint(mutedUntil === null ? "Muted" : `Muted until ${dateTime(mutedUntil, 0)} UTC`)
      : element("select", { name: "seconds", ariaLabel: "How long to mute" }, ...options),
  );
}

function nameForm({ label }, motif) {
  function onsubmit(event) {
    event.preventDefault();
    command(label, { action: "name", motif_id: motif.id, name: event.target[0].value.trim() });
  }
  const field = element("input", {
    defaultValue: motif.name,
    placeholder: "Such as Product A",
    ariaLabel: `Name for motif ${motif.id.slice(0, 8)}`,
    required: !motif.name, // An empty name removes the old one.
    maxLength: 200,
  });
  return element("form", { className: "inline", onsubmit }, field, element("button", {}, "Name"));
}

const relearnButton = (sensor, motif) =>
  link("Accept its present cycles as normal", "", () => accept(sensor, motif.id));
