// What the screens share. Each is built anew at every update, and `merge` then changes only what
// differs, so that focus, typing and a click under way all survive.

const STATES = {
  changed: { sign: "■", name: "Changed" },
  odd: { sign: "◆", name: "Odd of late" },
  stopped: { sign: "▼", name: "Stopped" },
  unwatched: { sign: "○", name: "Unwatched" },
  learning: { sign: "◐", name: "Learning" },
  normal: { sign: "●", name: "Normal" },
};
const READING_MS = 10_000; // A chart stays still for so long after it was touched.
const HANDLERS = ["onclick", "oninput", "onchange", "onsubmit"];

const box = (className, ...children) => element("div", { className }, ...children);
const span = (className, ...children) => element("span", { className }, ...children);
const keyed = (key, node) => Object.assign(node, { key });
const empty = (text) => element("p", { className: "empty" }, text);
const heading = (text, className = "") => element("h2", { tabIndex: -1, className }, text);
const toggle = (text, isOn, onclick) =>
  element("button", { ariaPressed: String(isOn), onclick }, text);
const sign = (state) =>
  element("span", { className: "sign", ariaHidden: "true" }, STATES[state].sign);
const badge = (state) => span(`badge is-${state}`, sign(state), STATES[state].name);
const numbers = (values) => values.map((value) => value ?? NaN);
const moment = ({ time, index }) => (time === null ? `sample ${whole(index)}` : dateTime(time, 0));

// Always to three digits, so that a column of them stands still.
function cycleTime(seconds, inSeconds) {
  if (seconds === null) return "–";
  if (!inSeconds) return plural(Math.round(seconds), "sample");
  const { size, name } = unitFor(seconds);
  return `${seconds / size < 999 ? (seconds / size).toPrecision(3) : whole(seconds / size)} ${name}`;
}

const eventParts = (event, ...about) => [
  span("when", moment(event)),
  span(`type is-${event.type}`, event.type),
  span("words", event.muted && span("tag", "muted"), ...about),
];

function address(screen, settings = {}) {
  const given = Object.entries(settings).filter(([, value]) => (value ?? "") !== "");
  return `${screen}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

// `data` is all that the chart was drawn from: while that is the same, the old drawing stays.
function drawing(data, node) {
  const holder = Object.assign(box("drawing", node), { drawn: JSON.stringify(data) });
  for (const type of ["pointermove", "pointerdown", "keydown"])
    holder.addEventListener(type, () => (holder.touched = performance.now()));
  holder.addEventListener("pointerleave", (event) => {
    if (event.pointerType !== "touch") holder.touched = undefined;
  });
  return holder;
}

function merge(parent, wanted) {
  const kind = (node) => `${node.nodeName} ${"drawn" in node} ${node.key ?? ""}`;
  const spare = new Map();
  for (const node of parent.childNodes)
    spare.set(kind(node), [...(spare.get(kind(node)) ?? []), node]);
  const nodes = wanted.filter(Boolean).map((node) => {
    const old = spare.get(kind(node))?.shift();
    return old ? mergeNode(old, node) : node;
  });
  for (const node of [...spare.values()].flat()) node.remove();
  nodes.forEach((node, i) => {
    if (parent.childNodes[i] !== node) parent.insertBefore(node, parent.childNodes[i] ?? null);
  });
}

function mergeNode(old, node) {
  if (node.nodeType === Node.TEXT_NODE) {
    if (old.data !== node.data) old.data = node.data;
  } else if ("drawn" in node) {
    if (old.drawn === node.drawn || performance.now() - old.touched < READING_MS) return old;
    const hadFocus = old.contains(document.activeElement);
    old.replaceChildren(...node.childNodes);
    old.drawn = node.drawn;
    if (hadFocus) old.querySelector("canvas").focus({ preventScroll: true });
  } else {
    for (const name of old.getAttributeNames())
      if (!node.hasAttribute(name) && name !== "open") old.removeAttribute(name);
    for (const { name, value } of node.attributes)
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    for (const name of HANDLERS) old[name] = node[name];
    merge(old, [...node.childNodes]);
  }
  return old;
}

// A shape over the dashed one that it should have. Each is { name, values, span }.
function overUsual(label, shape, usual, { ink = "motif-0", inSeconds, height }) {
  const lines = [
    { ...shape, ink },
    { ...usual, ink: "muted", dashed: true },
  ].flatMap((line) => (line.values?.length ? [{ ...line, values: numbers(line.values) }] : []));
  if (!lines.length) return null;
  const unit = unitFor(Math.max(...lines.map((line) => line.span)));
  const format = inSeconds ? (x) => `${figure(x / unit.size)} ${unit.name}` : whole;
  return drawing(lines, shapeChart({ label, lines, format, height }));
}
