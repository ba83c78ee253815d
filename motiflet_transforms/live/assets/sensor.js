// One sensor: its alarms, its latest cycle over the normal one, its traits over time, its events.

const TRAITS = {
  duration: ["Cycle time", ""],
  amplitude: ["Amplitude", "highest less lowest"],
  level: ["Level", "the mean"],
  area: ["Area", "the integral over time"],
  misfit: ["Misfit", "0 is just like its motif"],
  pause: ["Pause", "the rest before the cycle"],
};
const RANGES = { 100: "100", 300: "300", "3,000": "3000", All: "999999999" };
const MARK_INKS = { changed: "alarm", odd: "warn", restored: "good", accepted: "good" };
const EVENTS_AT_ONCE = 20;

const sensorScreen = {
  request: ({ name, channel, cycles, events }) =>
    address("api/sensor", { sensor: name, channel, cycles, events }),

  build(sensor, settings) {
    const { takesCommands } = sensor.status;
    const csv = address("api/cycles.csv", { sensor: sensor.label });
    return [
      box(
        "headline",
        box(
          "who",
          heading(sensor.label),
          badge(sensor.state),
          sensor.muted && span("tag", "muted"),
        ),
        box(
          "inline",
          takesCommands && muteForm(sensor),
          sensor.latest
            ? element("a", { className: "button", href: csv, download: "" }, "Download CSV")
            : null,
        ),
      ),
      commandNotice(sensor),
      ...sensor.alarms.map((event) => keyed(`alarm ${event.motif}`, alarmCard(sensor, event))),
      !sensor.alarms.length &&
        sensor.why &&
        keyed("why", element("p", { className: "why" }, sentence(sensor.why))),
      sensor.latest
        ? keyed("charts", box("charts", latestCard(sensor), traitsCard(sensor, settings)))
        : keyed("none", card("", empty("No cycles of this sensor have come."))),
      keyed("lists", box("lists", eventsCard(sensor, settings), motifsCard(sensor))),
    ];
  },
};

const sentence = (words) => words.charAt(0).toUpperCase() + words.slice(1);
const motifTitle = ({ motifs }, id) =>
  motifs.find((motif) => motif.id === id)?.name || `Motif ${id.slice(0, 8)}`;

function alarmCard(sensor, event) {
  const isChange = event.type === "changed";
  const about = event.motif ? `${motifTitle(sensor, event.motif)} · ` : "";
  const answer = sensor.status.takesCommands
    ? acceptButtons(sensor, event)
    : hint("To answer from here, start this page with --control.");
  // The chart below shows a change, where there are cycles to draw it from.
  const isDrawn = isChange && normalCycle(sensor) && sensor.latest.motif === event.motif;
  return card(
    `alarm is-${event.type}`,
    box(
      "told",
      element("h3", {}, isChange ? sentence(event.words) : `Odd: ${event.words}`),
      hint(`${about}${moment(isChange ? event : event.onset)}`),
    ),
    !isDrawn && eventChart(event),
    answer,
  );
}

function eventChart({ type, shapes }) {
  if (!shapes) return null;
  const [name, usual] = {
    odd: ["odd stretch", "most alike normal one"],
    changed: ["now", "normal"],
  }[type] ?? ["motif"];
  return overUsual(
    `The ${type} event's shape, by samples`,
    {
      name: `${name}${shapes.channel && ` in ${shapes.channel}`}`,
      values: shapes.now,
      span: shapes.spans[0],
    },
    { name: usual, values: shapes.normal, span: shapes.spans[1] },
    { ink: MARK_INKS[type], height: 150 },
  );
}

// A sensor that differs from a known motif from its start has no normal cycles of its own.
function normalCycle({ normal, alarms, latest, channel, pace, inSeconds }) {
  if (normal) {
    const cycles = `cycles ${normal.numbers.map(whole).join(" to ")}`;
    const source = `the median of ${cycles}${normal.accepted ? ", as accepted" : ""}`;
    return { values: normal.shape, span: normal.traits.duration[1], source };
  }
  const isOwn = (event) => event.motif === latest?.motif && event.channel === channel;
  const shapes = alarms.find((event) => event.type === "changed" && isOwn(event))?.shapes;
  if (!shapes?.normal.length) return null;
  const [now, before] = shapes.spans;
  const span = (inSeconds && shapes.normalSeconds) || (pace * before) / now;
  return { values: shapes.normal, span, source: "the baseline that the alarm gave" };
}

function latestCard(sensor) {
  const { latest, channels, channel, inSeconds } = sensor;
  const normal = normalCycle(sensor);
  const fact = (title, value) => box("", element("dt", {}, title), element("dd", {}, value));
  const choices = channels.map((name, i) =>
    element("option", { value: i, defaultSelected: i === channel }, name),
  );
  const onchange = (event) => adjust({ channel: event.target.value });
  return card(
    "latest",
    element(
      "dl",
      { className: "figures" },
      fact("Cycles", whole(sensor.count)),
      fact("Cycle time", cycleTime(sensor.pace, inSeconds)),
      fact("Normally", cycleTime(normal?.span ?? null, inSeconds)),
    ),
    bar(
      element("h3", {}, "Latest cycle"),
      hint(sensor.lastCycle === null ? "" : `${dateTime(sensor.lastCycle, 0)} UTC`, "grow"),
      channels.length > 1 && element("select", { ariaLabel: "Channel", onchange }, ...choices),
    ),
    overUsual(
      "The latest cycle over the normal one",
      { name: `cycle ${whole(latest.number)}`, values: latest.shape, span: latest.traits.duration },
      { name: "normal", values: normal?.values, span: normal?.span },
      {
        ink: sensor.state === "changed" ? "alarm" : latest.odd ? "warn" : "motif-0",
        inSeconds,
        height: innerWidth > 1000 ? 350 : 220,
      },
    ),
    normal && hint(`Normal is ${normal.source}.`),
  );
}

function traitsCard(sensor, { cycles = RANGES[300] }) {
  const { trend, motifs, latest } = sensor;
  const ranges = Object.entries(RANGES).map(([text, most]) =>
    toggle(text, most === cycles, () => adjust({ cycles: most })),
  );
  const notes = [
    sensor.normal && "The grey band is the normal range.",
    trend.odd.includes(true) && "A ring marks an odd cycle.",
    trend.step > 1 && `About one cycle in ${whole(trend.step)} is drawn.`,
    motifs.length > 1 && `Of ${motifTitle(sensor, latest.motif)} alone.`,
  ];
  const told = Object.keys(TRAITS).filter((name) => trend.traits[name].some(Boolean));
  return card(
    "",
    bar(
      element("h3", { className: "grow" }, "Traits over time"),
      box("inline", hint("Last cycles"), ...ranges),
    ),
    box("traits", ...told.map((name) => keyed(name, traitChart(sensor, name)))),
    hint(notes.filter(Boolean).join(" ")),
  );
}

function traitChart({ trend, normal, alarms, events, inSeconds }, name) {
  const [title, meaning] = TRAITS[name];
  const [xs, ys, usual] = [trend.xs, numbers(trend.traits[name]), normal?.traits[name]];
  const isTime = inSeconds && ["duration", "pause"].includes(name);
  const unit = isTime
    ? unitFor(extremes(ys, ys)[1])
    : { size: 1, name: name === "duration" ? "samples" : "" };
  const marks = [...alarms, ...events]
    .filter(({ type }) => type in MARK_INKS)
    .map(({ type, onset }) => ({
      x: trend.dated ? onset.time : onset.index,
      ink: MARK_INKS[type],
    }));
  // None of these can be below zero, so their band stops there.
  const floor = ["level", "area"].includes(name) ? -Infinity : 0;
  const band = usual && usual[0] !== null ? [Math.max(usual[0], floor), usual[2]] : null;
  const place = (x) => (trend.dated ? dateTime(x, 0) : `sample ${whole(x)}`);
  const chart = trendChart({
    ...{ label: `${title} over time`, xs, ys, band, marks, unit, height: 112 },
    clock: trend.dated ? { dated: true, period: 1, at: (x) => x } : null,
    flagged: (i) => trend.odd[i],
    describe: (i) =>
      `${figure(ys[i] / unit.size, 5)} ${unit.name} · cycle ${whole(trend.numbers[i])} · ${place(xs[i])}`,
  });
  const caption = [meaning, unit.name && `in ${unit.name}`].filter(Boolean).join(", ");
  return box(
    "",
    element("b", {}, title),
    " ",
    hint(caption),
    drawing([xs, ys, band, marks], chart),
  );
}

function eventsCard(sensor, { events = EVENTS_AT_ONCE }) {
  const lines = sensor.events.map((event) => {
    const about = event.motif && (event.name || motifTitle(sensor, event.motif));
    const parts = eventParts(event, event.words, " ", hint(about && `· ${about}`));
    const line = event.shapes
      ? element(
          "details",
          {},
          element("summary", { className: "event" }, ...parts),
          eventChart(event),
        )
      : box("event", ...parts);
    return keyed(event.id, element("li", {}, line));
  });
  const more = () => adjust({ events: Number(events) + 5 * EVENTS_AT_ONCE });
  return card(
    "",
    bar(element("h3", {}, "Events"), hint("the latest first, in UTC")),
    lines.length ? element("ul", {}, ...lines) : empty("None yet."),
    sensor.moreEvents && button("Show earlier events", "", more),
  );
}

function motifsCard(sensor) {
  const lines = sensor.motifs.map((motif) => {
    const href = address("#twins", { motif: motif.id, sensor: sensor.label });
    const line = element(
      "li",
      { className: "known" },
      bar(
        element("b", { className: "grow" }, motifTitle(sensor, motif.id)),
        motif.twins > 0 && element("a", { href }, `Compare with ${plural(motif.twins, "twin")}`),
      ),
      sensor.status.takesCommands && nameForm(sensor, motif),
      sensor.status.takesCommands &&
        !["changed", "stopped"].includes(sensor.state) &&
        relearnButton(sensor, motif),
    );
    return keyed(motif.id, line);
  });
  return card(
    "",
    bar(element("h3", {}, "Motifs"), hint("the shapes that it repeats")),
    lines.length ? element("ul", {}, ...lines) : empty("None yet."),
  );
}
