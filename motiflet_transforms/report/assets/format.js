// Text, and the elements that hold it. Nothing on the page is ever parsed as markup.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child !== null && child !== false));
  return node;
}

const button = (text, title, onclick) =>
  element("button", { title, onclick, ariaLabel: text.length > 1 ? null : title || null }, text);
const link = (text, title, onclick) =>
  Object.assign(button(text, title, onclick), { className: "link" });
const hint = (text = "", more = "") => element("span", { className: `hint ${more}` }, text);
const bar = (...children) => element("div", { className: "bar" }, ...children);
const card = (kind, ...children) => element("section", { className: `card ${kind}` }, ...children);

const color = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const motifColor = (number) => `motif-${(number - 1) % 10}`;

function nameOf({ number, significant }, short = false) {
  return `${significant ? "Motif" : short ? "Cand." : "Candidate"} ${number}`;
}

function dot(number) {
  const node = element("span", { className: "dot" });
  node.style.background = `var(--${motifColor(number)})`;
  return node;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const whole = (value) => Math.round(value).toLocaleString("en-US");
const plural = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

// How many of the sorted values are below the target.
function rank(sorted, target) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < target) low = middle + 1;
    else high = middle;
  }
  return low;
}

// [Infinity, -Infinity] where every value is missing.
function extremes(lows, highs, from = 0, to = lows.length) {
  let [low, high] = [Infinity, -Infinity];
  for (let i = Math.max(from, 0), end = Math.min(to, lows.length); i < end; i++) {
    if (lows[i] < low) low = lows[i];
    if (highs[i] > high) high = highs[i];
  }
  return [low, high];
}

const median = (values) => Float64Array.from(values).sort()[values.length >> 1];

function figure(value, digits = 3) {
  if (value === null || !Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(clamp(digits, 1, 15)));
  const extreme = rounded !== 0 && (Math.abs(rounded) >= 1e10 || Math.abs(rounded) < 1e-4);
  return (extreme ? rounded.toExponential() : String(rounded)).replace(/^-/, "−");
}

// The largest unit that the time fills twice.
function unitFor(seconds) {
  const units = [
    [172800, 86400, "days"],
    [7200, 3600, "h"],
    [120, 60, "min"],
    [0.1, 1, "s"],
  ];
  const [, size, name] = units.find(([least]) => seconds >= least) ?? [0, 0.001, "ms"];
  return { size, name };
}

function duration(seconds, digits = 3) {
  const { size, name } = unitFor(seconds);
  return `${figure(seconds / size, digits)} ${name}`;
}

const decimalsFor = (step) => (step > 0 ? clamp(Math.ceil(-Math.log10(step) - 1e-6), 0, 6) : 0);

function fraction(seconds, decimals) {
  const rounded = Number(seconds.toFixed(decimals));
  return [Math.floor(rounded), (rounded - Math.floor(rounded)).toFixed(decimals).slice(1)];
}

function dateTime(seconds, decimals) {
  const [wholeSeconds, rest] = fraction(seconds, decimals);
  const date = new Date(wholeSeconds * 1000);
  return Number.isNaN(date.getTime())
    ? "–"
    : date.toISOString().slice(0, -5).replace("T", " ") + rest;
}

function elapsed(seconds, decimals) {
  const [total, rest] = fraction(Math.abs(seconds), decimals);
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  const minutes =
    total < 3600 ? Math.floor(total / 60) : `${Math.floor(total / 3600)}:${two(total / 60)}`;
  return `${seconds < 0 ? "−" : ""}${minutes}:${two(total)}${rest}`;
}
