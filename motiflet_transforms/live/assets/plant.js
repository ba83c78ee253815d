// The first screen: every sensor, the most urgent first.

const SPARK_LEAST_RANGE = 0.2; // Of the cycle time, so that a steady machine draws a flat line.

const plantScreen = {
  request: ({ state, name, page }) => address("api/sensors", { state, name, page }),

  build(plant, { state = "", name = "" }) {
    const tiles = Object.entries(plant.counts).map(([each, count]) =>
      element(
        "button",
        {
          className: `tile is-${each}${count ? "" : " none"}`,
          ariaPressed: String(each === state),
          onclick: () => adjust({ state: each === state ? "" : each, page: "" }),
        },
        element("b", {}, whole(count)),
        " ",
        span("", sign(each), STATES[each].name),
      ),
    );
    const search = element("input", {
      type: "search",
      defaultValue: name,
      placeholder: "Find by name",
      ariaLabel: "Find a sensor by name",
      maxLength: 200,
      oninput: (event) => adjust({ name: event.target.value, page: "" }),
    });
    const nothing =
      state || name
        ? "No sensor matches."
        : "No sensor has been heard yet. Each will appear here by itself.";
    return [
      element("div", { className: "tiles", role: "group", ariaLabel: "Filter by state" }, ...tiles),
      box(
        "plant",
        card(
          "list",
          bar(heading(plural(plant.total, "sensor"), "grow"), search),
          plant.total
            ? keyed("lines", box("", columnTitles(), sensorLines(plant)))
            : empty(nothing),
          pager(plant),
        ),
        plant.events.length > 0 && latestEvents(plant),
      ),
    ];
  },
};

function columnTitles() {
  const titles = {
    state: "State",
    name: "Sensor",
    why: "",
    count: "Cycles",
    pace: "Cycle time",
    spark: "",
    last: "Last cycle (UTC)",
  };
  const cells = Object.entries(titles).map(([name, title]) => span(`at-${name}`, title));
  return element("div", { className: "line titles", ariaHidden: "true" }, ...cells);
}

// The remedy, which follows a colon, is left to the sensor's page.
const cause = ({ state, why }) => (state === "unwatched" ? why.split(": ")[0] : why);

function sensorLines({ sensors }) {
  const lines = sensors.map((sensor) => {
    const line = element(
      "a",
      {
        className: `line is-${sensor.state}${sensor.muted ? " is-muted" : ""}`,
        href: address("#sensor", { name: sensor.label }),
      },
      span("at-state", badge(sensor.state)),
      span("at-name", sensor.label),
      span("at-why", sensor.muted && span("tag", "muted"), cause(sensor)),
      span(
        "at-count",
        whole(sensor.count),
        span("unit", sensor.count === 1 ? " cycle" : " cycles"),
      ),
      span("at-pace", cycleTime(sensor.pace, sensor.inSeconds)),
      span("at-spark", sparkline(sensor.spark)),
      span("at-last", sensor.lastCycle === null ? "" : dateTime(sensor.lastCycle, 0)),
    );
    return keyed(sensor.label, element("li", {}, line));
  });
  return element("ul", {}, ...lines);
}

function sparkline(durations) {
  if (durations.length < 2) return null;
  const [low, high] = extremes(durations, durations);
  const range = Math.max(high - low, SPARK_LEAST_RANGE * high) || 1;
  const points = durations.map((value, i) => {
    const y = 10 - (18 * (value - (low + high) / 2)) / range;
    return `${((100 * i) / (durations.length - 1)).toFixed(1)},${y.toFixed(1)}`;
  });
  const [svg, line] = ["svg", "polyline"].map((tag) =>
    document.createElementNS("http://www.w3.org/2000/svg", tag),
  );
  svg.setAttribute("viewBox", "0 0 100 20");
  svg.setAttribute("preserveAspectRatio", "none");
  svg.setAttribute("aria-hidden", "true");
  line.setAttribute("points", points.join(" "));
  svg.append(line);
  return svg;
}

function pager({ page, pageSize, total }) {
  if (total <= pageSize) return null;
  const [first, last] = [page * pageSize + 1, Math.min((page + 1) * pageSize, total)];
  function step(text, to, disabled) {
    const onclick = () => adjust({ page: to || "" }, { fromTheTop: true });
    return element("button", { onclick, disabled }, text);
  }
  return keyed(
    "pager",
    box(
      "bar pager",
      hint(`${whole(first)} to ${whole(last)} of ${whole(total)}`, "grow"),
      step("Previous", page - 1, page === 0),
      step("Next", page + 1, last === total),
    ),
  );
}

function latestEvents({ events }) {
  const lines = events.map((event) => {
    const sensor = element("a", { href: address("#sensor", { name: event.label }) }, event.label);
    const line = box("event", ...eventParts(event, sensor, " ", event.words));
    return keyed(`${event.label} ${event.id}`, element("li", {}, line));
  });
  return card("news", bar(element("h3", {}, "Latest events")), element("ul", {}, ...lines));
}
