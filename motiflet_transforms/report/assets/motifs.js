// A card for each motif: its occurrences overlaid, and its figures.

const MOST_OVERLAID = 60;

function motifCards(series, explorer) {
  if (!series.motifs.length) {
    if (series.cyclesOnly) return card("", element("p", { className: "empty" }, "No cycles."));
    const words = series.streamed ? "No motif emerged." : "No motifs were found.";
    return card("", element("p", { className: "empty" }, words));
  }
  const options = { normalised: true };
  const cards = element(
    "div",
    { className: "cards" },
    ...series.motifs.map((motif) => motifCard(series, motif, explorer, options)),
  );
  const units = button(
    "Signal units",
    "Overlay the occurrences as they are, not z-normalised",
    () => {
      options.normalised = !options.normalised;
      units.ariaPressed = String(!options.normalised);
      redraw(cards);
    },
  );
  const order = series.streamed ? "in order of appearance" : series.cyclesOnly ? "commonest first" : "best first";
  const any = series.motifs.some((motif) => motif.significant);
  const heading = bar(
    element("h3", {}, any ? "Motifs" : "No significant motif"),
    hint(any ? `${order}, occurrences overlaid` : "the best candidates, overlaid", "grow"),
    units,
  );
  return element("div", {}, heading, cards);
}

function motifCard(series, motif, explorer, options) {
  const { stepper } = motif;
  const numbers = series.shown.length ? series.shown : [...motif.shape.keys()].slice(0, 8);
  const plots = numbers.flatMap((number) => {
    const channel = series.channels[number];
    const stack = overlaid(channel, motif) ?? (motif.shape[number] && [motif.shape[number]]);
    if (!stack) return [];
    function paint(plot) {
      const current = channel && stepper.current !== null && occurrence(channel, motif, stepper.current);
      paintOverlay(plot, stack, motif.color, options.normalised, current);
      if (numbers.length > 1 && channel) plot.text(channel.name, plot.left, 7, "left");
    }
    const label = `${nameOf(motif)}, channel ${number}: ${plural(stack.length, "occurrence")} overlaid`;
    const margins = { top: numbers.length > 1 ? 14 : 2, bottom: 2 };
    return [new Plot(Math.max(124 / numbers.length, 66), margins, paint, label)];
  });
  let drawn = null;
  explorer.listeners.push(() => {
    if (drawn !== stepper.at) plots.forEach((plot) => plot.draw());
    drawn = stepper.at;
  });
  const only = button("Only", "Mark only this motif in the series", () => explorer.markOnly(motif));
  explorer.listeners.push(() => (only.ariaPressed = String(explorer.only === motif)));
  const steps = stepperButtons(explorer, () => stepper);
  const id = element("span", { className: "id grow", title: motif.id ?? "" }, motif.id ?? "");
  const thinned = motif.positions.length < motif.count;
  return card(
    motif.significant ? "motif" : "motif candidate",
    bar(dot(motif.number), element("h4", {}, nameOf(motif)), id, only, steps),
    !motif.significant && hint("Not significant: chance could explain this set.", "doubt"),
    ...plots.map((plot) => plot.canvas),
    element(
      "dl",
      {},
      ...motifFigures(series, motif).map(([name, value, title]) =>
        element("div", { title }, element("dt", {}, name), element("dd", {}, value)),
      ),
    ),
    thinned && hint(`${whole(motif.positions.length)} of them are marked in the series. `),
    stepper.choices.length < motif.positions.length &&
      hint(`The steps go through the ${whole(stepper.choices.length)} that are kept in full.`),
  );
}

function motifFigures(series, motif) {
  const span = motif.seconds ? duration(motif.seconds) : spanOf(series, motif.length);
  return [
    ["count", `${motif.counted ? "" : "at least "}${whole(motif.count)}`, "Occurrences"],
    ["length", span ?? whole(motif.length), plural(motif.length, "sample")],
    [
      "similarity",
      motif.similarity?.toFixed(3) ?? "–",
      "The lowest correlation between two members",
    ],
    ["extent", figure(motif.extent), "The largest distance between two members"],
    ["score", figure(motif.score), "How far it beats chance: above 1 is significant"],
  ].filter(([, value]) => value !== "–");
}

// An even sample of the occurrences whose samples are on the page, each at the motif's length.
// Null if none is.
function overlaid(channel, motif) {
  const held = channel ? heldInFull(channel, motif) : [];
  const stride = Math.ceil(held.length / MOST_OVERLAID);
  const stack = held.filter((_, n) => n % stride === 0).map((i) => occurrence(channel, motif, i));
  return stack.length ? stack : null;
}

function occurrence(channel, { positions, durations, length }, i) {
  const values = samplesAt(channel, positions[i], durations[i]);
  return values && stretched(values, length);
}

function stretched(values, length) {
  if (values.length === length) return values;
  return Float64Array.from({ length }, (_, i) => {
    const place = (i * (values.length - 1)) / (length - 1);
    const below = Math.floor(place);
    return values[below] + (place - below) * (values[Math.ceil(place)] - values[below]);
  });
}

function zNormalised(values) {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length;
  return values.map((value) => (value - mean) / (Math.sqrt(variance) || 1));
}

function paintOverlay(plot, stack, ink, normalised, current) {
  const lines = normalised ? stack.map(zNormalised) : stack;
  const bounds = lines.map((line) => extremes(line, line));
  const mean = lines[0].map((_, i) => lines.reduce((sum, line) => sum + line[i], 0) / lines.length);
  plot.left = normalised ? 0 : 44;
  plot.scaleX(0, mean.length - 1);
  plot.scaleY(
    ...extremes(
      bounds.map(([low]) => low),
      bounds.map(([, high]) => high),
    ),
  );
  if (!normalised) plot.axisY();
  const stride = Math.ceil(mean.length / (4 * plot.width));
  const points = (line) =>
    Array.from({ length: Math.ceil(line.length / stride) }, (_, i) => [
      plot.x(i * stride),
      plot.y(line[i * stride]),
    ]);
  const globalAlpha = clamp(2.2 / lines.length, 0.1, 0.4);
  for (const line of lines) plot.line(points(line), ink, { lineWidth: 1, globalAlpha });
  plot.line(points(mean), ink, { lineWidth: 1.8 });
  if (current) plot.line(points(normalised ? zNormalised(current) : current), "ink");
}
