// Accept, mute and name. A command shows as waiting until the stream confirms it with an event.

const MUTES = {
  "1 hour": 3600,
  "8 hours": 28800,
  "1 day": 86400,
  "1 week": 604800,
  "until unmuted": "",
};

// The last command from this browser, with its `failure` if the server did not take it.
let sent = null;

async function command(sensor, fields) {
  const body = JSON.stringify({ sensor, ...fields });
  // One that may have arrived keeps its id when it is tried again, so that it acts once.
  const random = () => crypto.getRandomValues(new BigUint64Array(2)).join("-");
  const id = sent?.failure && sent.body === body ? sent.id : random();
  const own = (sent = { sensor, body, id, failure: null });
  await ask("api/commands", { id, sensor, ...fields }).catch((error) => (own.failure = error));
  show();
  refresh();
}

function commandNotice({ label, waiting, events }) {
  const own = sent?.sensor === label ? sent : null;
  // A later alarm or command outdates the answer.
  const last = events.find((event) => event.command || event.type === "changed");
  let words = "";
  if (own?.failure) words = `Not sent: ${own.failure.message}.`;
  else if (own && last?.command === own.id)
    words = `${sentence(last.type)}${last.type === "refused" ? ":" : ""} ${last.words}`.trim() + ".";
  else if (waiting.length) words = `Sent: ${waiting.join(", ")}. Waiting for the stream to confirm.`;
  return keyed("notice", element("p", { className: "notice", role: "status" }, words));
}

function acceptButtons({ label, waiting }, motif) {
  const accept = (also) => () =>
    waiting.includes("accept") ||
    command(label, { action: "accept", motif_id: motif || null, also });
  const choice = (text, also, meaning) =>
    box(
      "choice",
      element("button", { className: also ? "" : "primary", onclick: accept(also) }, text),
      hint(meaning),
    );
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
    muted
      ? hint(mutedUntil === null ? "Muted" : `Muted until ${dateTime(mutedUntil, 0)} UTC`)
      : element("select", { name: "seconds", ariaLabel: "How long to mute" }, ...options),
    element("button", {}, muted ? "Unmute" : "Mute"),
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
    required: true,
    maxLength: 200,
  });
  return element("form", { className: "inline", onsubmit }, field, element("button", {}, "Name"));
}

function relearnButton({ label }, motif) {
  const accept = () => command(label, { action: "accept", motif_id: motif.id });
  return link("Take it as it is now for normal", "", accept);
}
