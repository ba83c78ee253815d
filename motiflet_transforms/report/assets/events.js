// The table of a stream's events.

const ROWS_AT_ONCE = 200;

function eventCard(series, explorer) {
  const timed = Boolean(series.clock);
  const worded = series.events.some((event) => event.words);
  const names = [
    timed ? `Time${series.clock.dated ? " (UTC)" : ""}` : "Sample",
    "Event",
    "Motif",
    ...(timed ? ["Sample"] : []),
    "k",
    "Similarity",
    "Score",
    ...(worded ? ["What"] : []),
  ];
  const body = element("tbody");
  const more = button("Show more", "", addRows);

  function addRows() {
    const events = series.events.slice(body.rows.length, body.rows.length + ROWS_AT_ONCE);
    body.append(...events.map((event) => eventRow(series, event, explorer, worded)));
    more.hidden = body.rows.length === series.events.length;
  }

  addRows();
  const head = element(
    "thead",
    {},
    element("tr", {}, ...names.map((name) => element("th", {}, name))),
  );
  return card(
    worded ? "events worded" : "events",
    bar(element("h3", {}, "Events"), hint("click one to see what led to it")),
    element("div", { className: "scroll" }, element("table", {}, head, body), more),
  );
}

function eventRow(series, event, explorer, worded) {
  const when = link(eventTime(series, event), "Show in the series", () =>
    revealEvent(series, event, explorer),
  );
  const figures = [whole(event.k), event.similarity?.toFixed(3) ?? "–", figure(event.score)];
  const cells = [
    [when],
    [element("span", { className: event.type }, `${GLYPHS[event.type]?.sign ?? ""} ${event.type}`)],
    event.motif ? [dot(event.motif), `Motif ${event.motif}`] : [],
    ...(series.clock ? [[whole(event.index)]] : []),
    ...figures.map((text) => [event.k && event.motif ? text : ""]),
    ...(worded ? [[event.words]] : []),
  ];
  return element("tr", {}, ...cells.map((children) => element("td", {}, ...children)));
}

function eventTime(series, event) {
  if (!series.clock) return whole(event.index);
  if (event.time && series.clock.dated) return event.time.replace("T", " ").replace(/Z$/, "");
  return timeOf(series, event.index, 1);
}

function revealEvent(series, event, explorer) {
  explorer.include(event.channel);
  explorer.reveal(...leadUp(series, event));
}

// From some cycles before a change began, or else the event's k occurrences, to just after it.
function leadUp(series, event) {
  const motif = series.motifs.find((each) => each.number === event.motif);
  const length = motif?.length ?? 100;
  const start = motif?.positions[Math.max(rank(motif.positions, event.index) - event.k, 0)];
  const began = event.since ?? event.start;
  const first =
    began === null
      ? Math.min(start ?? Infinity, event.index - 4 * length)
      : began - Math.max(4 * length, (event.index - began) / 3);
  const margin = (event.index - first) * 0.08;
  return [first - margin, event.index + margin];
}
