// The list of series, and the page of the one that is chosen.

const LISTED_AT_ONCE = 150;
const index = embedded("index");
const main = document.querySelector("main");
const filter = document.getElementById("filter");

// What needs attention comes before any number of motifs.
const URGENCY = { changed: 4, stopped: 3, odd: 2, restored: 1 };
const interest = ({ motifs, states, cycles }) =>
  motifs.length + Boolean(cycles) + 1000 * Math.max(0, ...states.map((each) => URGENCY[each] ?? 0));

// The address names the series, so that links and the back button work.
function chosen() {
  const number = Number(location.hash.slice(1)) - 1;
  if (index.series[number]) return number;
  const counts = index.series.map(interest);
  return counts.indexOf(Math.max(...counts));
}

function sparkline(points) {
  const [svg, polygon] = ["svg", "polygon"].map((tag) =>
    document.createElementNS("http://www.w3.org/2000/svg", tag),
  );
  svg.setAttribute("viewBox", "0 0 216 24");
  svg.setAttribute("preserveAspectRatio", "none");
  polygon.setAttribute("points", points);
  svg.append(polygon);
  return svg;
}

function listEntry([number, { name, motifs, states, cycles, cyclesOnly, spark }]) {
  const [count, noun] = cycles || cyclesOnly ? [cycles, "cycle"] : [motifs.length, "motif"];
  const found = states.includes("failed") ? [] : [hint(count ? plural(count, noun) : `no ${noun}s`)];
  const words = [...found, ...states.map((state) => hint(state, state))];
  return element(
    "a",
    { href: `#${number + 1}`, title: name },
    element("span", { className: "name" }, name),
    spark !== "" && sparkline(spark),
    ...motifs.slice(0, 7).map(dot),
    ...words.flatMap((word, i) => (i ? [hint(" · "), word] : [word])),
  );
}

function listSeries() {
  const wanted = filter.value.toLowerCase();
  const matches = [...index.series.entries()].filter(([, { name }]) =>
    name.toLowerCase().includes(wanted),
  );
  // In a list too long to show, those with the most to see come first.
  if (matches.length > LISTED_AT_ONCE) matches.sort(([, a], [, b]) => interest(b) - interest(a));
  document
    .getElementById("names")
    .replaceChildren(...matches.slice(0, LISTED_AT_ONCE).map(listEntry));
  document.getElementById("more").textContent = [
    matches.length > LISTED_AT_ONCE
      ? `${whole(matches.length - LISTED_AT_ONCE)} more: type a name to find one.`
      : "",
    matches.length ? "" : "No name holds that.",
    index.leftOut ? `${whole(index.leftOut)} further series did not fit in this report.` : "",
  ].join(" ");
  markChosen();
}

function markChosen() {
  const hash = `#${chosen() + 1}`;
  for (const link of document.querySelectorAll("#names a"))
    link.ariaCurrent = String(link.hash === hash);
}

function heading(series) {
  const period = series.clock?.period;
  const candidates = series.motifs.filter((motif) => !motif.significant).length;
  const facts = [
    series.count > 0 && plural(series.count, "sample"),
    series.count > 1 &&
      period &&
      duration(Math.abs(series.clock.at(series.last) - series.clock.at(series.first))),
    series.count > 1 &&
      period &&
      (period < 1 ? `${figure(1 / period, 4)} Hz` : `one every ${duration(period)}`),
    series.channelCount > 1 && plural(series.channelCount, "channel"),
    series.cycles && plural(series.cycles.count, "cycle"),
    !series.failed && !series.cyclesOnly && plural(series.motifs.length - candidates, "motif"),
    candidates > 0 && plural(candidates, "candidate"),
    series.streamed && plural(series.events.length, "event"),
  ];
  return element(
    "div",
    {},
    element("h2", {}, series.name),
    element("p", { className: "facts" }, facts.filter(Boolean).join(" · ")),
    series.stopped !== null &&
      element(
        "p",
        { className: "stopped" },
        `Stopped: nothing has repeated since ${placeOf(series.clock, series.stopped)}`,
      ),
    series.notes.length > 0 &&
      element("ul", { className: "notes" }, ...series.notes.map((n) => element("li", {}, n))),
  );
}

function seriesPage(series) {
  if (!(series.first < series.last)) {
    const words = series.failed ? "Failed: this was not analysed." : "No samples.";
    return [heading(series), element("p", { className: "empty" }, words)];
  }
  const explorer = new Explorer(series);
  const lower = [
    series.events.length > 0 && eventCard(series, explorer),
    series.extents && extentCard(series, explorer),
    series.lengths && lengthCard(series),
  ].filter(Boolean);
  return [
    heading(series),
    explorer.node,
    cycleCard(series, explorer),
    changeCards(series, explorer),
    oddCards(series, explorer),
    motifCards(series, explorer),
    element("div", { className: "cards wide" }, ...lower),
  ];
}

async function showChosen() {
  const number = chosen();
  main.ariaBusy = "true";
  markChosen();
  const page =
    number < 0
      ? [element("p", { className: "empty" }, "No samples arrived.")]
      : seriesPage(await loadSeries(number));
  if (number !== chosen()) return; // Another was chosen while this one loaded.
  main.replaceChildren(...page);
  redraw(main);
  main.ariaBusy = "false";
}

document.querySelector("nav").hidden = index.series.length < 2;
Object.assign(filter, {
  hidden: index.series.length < 9,
  placeholder: `Find among ${whole(index.series.length)} series`,
  oninput: listSeries,
});
addEventListener("hashchange", showChosen);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => redraw(main));
listSeries();
showChosen();
