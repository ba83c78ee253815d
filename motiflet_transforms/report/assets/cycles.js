// How many cycles there were, and how long each took.

function sayCycle({ numbers, durations, odd, timed }, i) {
  const lasted = timed ? duration(durations[i], 4) : plural(durations[i], "sample");
  return `Cycle ${whole(numbers[i])}: ${lasted}${odd[i] ? ", odd" : ""}`;
}

function cycleCard(series, explorer) {
  const { cycles } = series;
  if (!cycles) return "";
  const say = (size) => (cycles.timed ? duration(size, 4) : plural(Math.round(size), "sample"));
  const several = cycles.kinds.length > 1;
  const summaries = cycles.kinds.map(({ motif, count, usual, shortest, longest }) =>
    element(
      "p",
      { className: "kind" },
      several && dot(motif),
      several && `Motif ${motif}: ${plural(count, "cycle")}, `,
      `${several ? "usually" : "Usually"} ${say(usual)}, from ${say(shortest)} to ${say(longest)}`,
    ),
  );
  const thinned = cycles.starts.length < cycles.count;
  return card(
    "cycles",
    bar(
      element("h3", {}, plural(cycles.count, "cycle")),
      cycles.oddCount ? hint(`${whole(cycles.oddCount)} odd, ringed`, "odd") : hint("none odd"),
    ),
    ...summaries,
    cycleChart(series, explorer, "duration", cycles.durations, 150),
    cycles.pauses.some((pause) => pause > 0) &&
      cycleChart(series, explorer, "pause before it", cycles.pauses, 84),
    thinned &&
      hint(`${whole(cycles.starts.length)} are drawn: the shortest and longest of each stretch.`),
  );
}

function cycleChart(series, explorer, name, ys, height) {
  const { cycles } = series;
  const unit = cycles.timed ? unitFor(extremes(ys, ys)[1] / 2) : { size: 1, name: "samples" };
  const pause = (i) => (cycles.pauses[i] > 0 ? `, after a pause of ${duration(cycles.pauses[i])}` : "");
  const chart = trendChart({
    label: `Each cycle's ${name}`,
    xs: cycles.starts,
    ys,
    from: series.first,
    to: series.last,
    clock: series.clock,
    marks: changeMarks(series.events),
    flagged: (i) => cycles.odd[i],
    inkOf: (i) => motifColor(cycles.motifs[i]),
    dots: true,
    height,
    unit,
    describe: (i) => `${placeOf(series.clock, cycles.starts[i])} · ${sayCycle(cycles, i)}${pause(i)}`,
    onpick: (i) => explorer.revealAround(cycles.starts[i], cycles.stops[i]),
  });
  return element("div", {}, hint(`${name}, in ${unit.name}`), chart);
}
