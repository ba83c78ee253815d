// A card for each motif with a baseline: its latest change over that, and each trait over time.

const TRAIT_TITLES = {
  shape: "The furthest that any part of the cycle lies from the baseline",
  amplitude: "From the lowest value to the highest",
  level: "The mean of a cycle",
  duration: "How long a cycle takes",
  noise: "The standard deviation of what is too quick to be shape",
};
const MOST_CHANNEL_BUTTONS = 4;

function changeCards(series, explorer) {
  const watched = series.motifs.filter((motif) => motif.trend || motif.change);
  if (!watched.length) return "";
  watched.sort((a, b) => Boolean(b.change) - Boolean(a.change));
  return element(
    "div",
    {},
    bar(element("h3", {}, "Changes"), hint("each motif against its own baseline")),
    element("div", { className: "stack" }, ...watched.map((m) => changeCard(series, m, explorer))),
  );
}

function changeCard(series, motif, explorer) {
  const { change, trend } = motif;
  const body = element("div", { className: "wear" });
  const channels =
    change?.channels ?? series.channels.slice(0, trend.channels).map((c, number) => ({ ...c, number }));
  function show(channel) {
    const traits = channel.number < trend?.channels ? trend.traits : [];
    const where = series.channelCount > 1 ? `${channel.name} over` : "Over";
    body.replaceChildren(
      change
        ? element(
            "div",
            { className: "over" },
            hint(`${where} its dashed baseline, at the latest change: ${change.words}`),
            overlayChart(series, change, channel, motif.color, 270),
          )
        : "",
      ...traits.map((name) => traitChart(series, motif, channel.number, name, explorer)),
    );
  }
  const choice = channelChoice(series, channels.length ? channels : [{ number: 0 }], show);
  return card(
    "change",
    bar(dot(motif.number), element("h4", {}, `Motif ${motif.number}`)),
    ...verdicts(series, motif, explorer),
    choice,
    body,
  );
}

// How the motif stands at the end of the series.
function verdicts(series, motif, explorer) {
  const line = (kind, words, ...more) =>
    element("p", { className: "verdict" }, element("span", { className: kind }, words), ...more);
  const [last, stop] = [motif.events.findLast((event) => event.since !== null), motif.stopped];
  const lines = [];
  if (stop !== null) {
    const show = () => explorer.revealAround(stop - 4 * motif.length, stop);
    const words = `stopped: not seen since ${placeOf(series.clock, stop)}`;
    lines.push(line("stopped", words, " ", link("Show the last one", "", show)));
  }
  if (last) {
    const show = link("Show where it began", "", () => revealEvent(series, last, explorer));
    const accepted = motif.standing === "accepted";
    const [kind, lead] = accepted ? ["faded", "accepted as normal"] : [last.type, last.type];
    lines.push(line(kind, `${lead}: ${last.words}`, " ", show));
  }
  return lines.length ? lines : [line("faded", "no change")];
}

// Shows the first channel at once. Buttons for a few channels, and a menu for many.
function channelChoice(series, channels, show) {
  show(channels[0]);
  if (series.channelCount < 2) return null;
  if (channels.length > MOST_CHANNEL_BUTTONS) {
    const options = channels.map(({ name }) => element("option", {}, name));
    const menu = element("select", { ariaLabel: "Channel" }, ...options);
    menu.onchange = () => show(channels[menu.selectedIndex]);
    return bar(hint("Channel"), menu);
  }
  const choices = channels.map((channel, chosen) =>
    button(channel.name ?? "", "", () => {
      choices.forEach((choice, i) => (choice.ariaPressed = String(i === chosen)));
      show(channel);
    }),
  );
  choices[0].ariaPressed = "true";
  return bar(...choices);
}

function overlayChart(series, overlay, channel, ink, height = 150) {
  const [now, normal] = overlay.names;
  const seconds = overlay.timed ? 1 : series.clock?.period;
  return shapeChart({
    label: `${now}, over ${normal}`,
    lines: [
      { name: now, values: channel.now, span: overlay.spans[0], ink },
      { name: normal, values: channel.normal, span: overlay.spans[1], ink: "muted", dashed: true },
    ],
    format: (x) => (!x ? "0" : seconds ? duration(x * seconds) : whole(x)),
    places: channel.places,
    height,
  });
}

// A dashed line where each change began, and a whole one where it was told.
function changeMarks(events) {
  return events.flatMap(({ type, index, since, onset }) =>
    since === null
      ? []
      : [
          { x: index, ink: type === "changed" ? "warn" : "muted" },
          ...(onset ? [{ x: since, ink: "warn", dashed: true }] : []),
        ],
  );
}

function traitChart(series, motif, channel, name, explorer) {
  const { starts, values, usual, traits } = motif.trend;
  const at = channel * traits.length + traits.indexOf(name);
  const label = name === "duration" ? "duration, in samples" : name;
  const chart = trendChart({
    label: `Motif ${motif.number}: ${name} over time`,
    xs: starts,
    ys: values[at],
    from: series.first,
    to: series.last,
    clock: series.clock,
    band: usual[at],
    marks: changeMarks(motif.events),
    ink: motif.color,
    height: 88,
    onpick: (i) => {
      explorer.include(channel);
      explorer.reveal(starts[i] - 4 * motif.length, starts[i] + 4 * motif.length);
    },
  });
  const title = `${TRAIT_TITLES[name] ?? name}. The band is usual.`;
  return element("div", { title }, hint(label), chart);
}
