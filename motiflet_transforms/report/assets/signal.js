// Draws one channel over the plot's range, with the occurrences in their motifs' colours.

function paintChannel(plot, series, channel, marked, withAxis = true) {
  const [from, to] = [plot.valueAt(plot.left), plot.valueAt(plot.right)];
  const columns = outline(plot, series, channel);
  const lined = to - from < 4 * plot.width;
  const pieces = lined ? visiblePieces(channel, from, to) : [];
  const stretchOf = ([first, values]) => [plot.x(first), plot.x(first + values.length - 1)];
  const stretches = pieces.map(stretchOf);
  const rough = columns.filter(
    ([x]) => !stretches.some(([left, right]) => left <= x + 1 && x <= right),
  );
  const bounds = [
    ...rough.map(([, low, high]) => [low, high]),
    ...pieces.map(([, v]) => extremes(v, v)),
  ];
  plot.scaleY(
    ...extremes(
      bounds.map(([low]) => low),
      bounds.map(([, high]) => high),
    ),
  );
  if (withAxis) plot.axisY();

  function trace(ink) {
    // Beside single samples, a paler band shows where only the range is known.
    plot.styled(
      { fillStyle: color(ink), globalAlpha: lined && series.step > 1 ? 0.35 : 1 },
      (context) => {
        for (const [x, low, high] of rough) {
          context.fillRect(
            x,
            plot.y(high) - 0.5,
            1 / devicePixelRatio,
            plot.y(low) - plot.y(high) + 1,
          );
        }
      },
    );
    for (const piece of pieces) paintSamples(plot, piece, series.gaps, ink);
  }

  plot.within([[plot.left, plot.right]], () => {
    const covers = marked.map((set) => [set.color, coverage(plot, set)]);
    if (withAxis) marked.forEach((set, i) => shade(plot, set, covers[i][1]));
    trace("signal");
    for (const [ink, cover] of covers) if (cover.length) plot.within(cover, () => trace(ink));
    if (!withAxis) return;
    paintGaps(plot, series.gaps);
    paintCycleStarts(plot, series.cycles);
    for (const [start, stop] of series.oddSpans) {
      const [left, right] = [Math.max(plot.x(start), 0), Math.min(plot.x(stop - 1), plot.right)];
      if (left <= right) plot.box(left - 1, plot.top, right + 1, plot.bottom, "warn", 0.18);
    }
    for (const { since } of series.events.filter((event) => event.onset))
      plot.upright(plot.x(since), "warn", true);
  });
}

// [x, low, high] for each column of pixels.
function outline(plot, series, channel) {
  const pixel = 1 / devicePixelRatio;
  const perColumn = plot.valueAt(pixel) - plot.valueAt(0);
  const level = channel.levels.findLast((each) => each.step * 4 <= perColumn) ?? channel.levels[0];
  const bucketAt = (x) => Math.floor((plot.valueAt(x) - series.start) / level.step);
  const columns = [];
  for (let x = Math.round(plot.left / pixel) * pixel; x < plot.right; x += pixel) {
    // Each column shares a bucket with the next, which keeps the line unbroken.
    const [low, high] = extremes(level.low, level.high, bucketAt(x), bucketAt(x + pixel) + 1);
    if (low <= high) columns.push([x, low, high]);
  }
  return columns;
}

function visiblePieces(channel, from, to) {
  return channel.pieces.flatMap(([start, values]) => {
    const first = Math.max(Math.floor(from), start);
    const stop = Math.min(Math.ceil(to) + 1, start + values.length);
    return first < stop ? [[first, values.subarray(first - start, stop - start)]] : [];
  });
}

function paintSamples(plot, [first, values], gaps, ink) {
  const breaks = new Set(gaps.slice(rank(gaps, first), rank(gaps, first + values.length)));
  const points = [];
  values.forEach((value, i) => {
    if (breaks.has(first + i)) points.push([0, NaN]);
    points.push([plot.x(first + i), plot.y(value)]);
  });
  plot.line(points, ink);
  const missing = (i) => Number.isNaN(points[i]?.[1] ?? NaN);
  const roomy = plot.x(1) - plot.x(0) > 7;
  const dotted = points.filter(
    (_, i) => !missing(i) && (roomy || (missing(i - 1) && missing(i + 1))),
  );
  plot.discs(dotted, roomy ? 1.6 : 0.4, ink);
}

// The [left, right] stretches that a set's occurrences cover, each at least visible.
function coverage(plot, set) {
  const { positions, length } = set;
  const stretches = [];
  const [origin, scale] = [plot.x(0), plot.x(1) - plot.x(0)];
  const end = rank(positions, plot.valueAt(plot.right));
  for (let i = rank(positions, plot.valueAt(plot.left) - 2 * length); i < end; i++) {
    const left = origin + positions[i] * scale;
    const right = left + Math.max((durationOf(set, i) - 1) * scale, 1.5);
    if (stretches.length && left <= stretches.at(-1)[1]) stretches.at(-1)[1] = right;
    else stretches.push([left, right]);
  }
  return stretches;
}

function shade(plot, { positions, color: ink }, stretches) {
  // Hundreds of thin stripes would only make a moiré.
  if (rank(positions, plot.valueAt(plot.right)) - rank(positions, plot.valueAt(plot.left)) > 80)
    return;
  for (const [left, right] of stretches) plot.box(left, plot.top, right, plot.bottom, ink, 0.08);
}

function paintCycleStarts(plot, cycles) {
  if (!cycles) return;
  const [first, end] = [plot.left, plot.right].map((x) => rank(cycles.starts, plot.valueAt(x)));
  if (end - first > plot.width / 14 || cycles.starts.length < cycles.count) return;
  for (const x of Array.from(cycles.starts.subarray(first, end), plot.x))
    plot.box(Math.round(x), plot.top, Math.round(x) + 1, plot.bottom, "signal", 0.45);
}

function paintGaps(plot, gaps) {
  const visible = gaps.slice(
    rank(gaps, plot.valueAt(plot.left)),
    rank(gaps, plot.valueAt(plot.right) + 1),
  );
  const top = visible.length > 40 ? plot.bottom - 8 : plot.top;
  const points = visible.flatMap((gap) => {
    const x = Math.round(plot.x(gap - 0.5)) + 0.5;
    return [
      [x, top],
      [x, plot.bottom],
      [x, NaN],
    ];
  });
  plot.line(points, "ink", { lineWidth: 1, globalAlpha: 0.45, dash: [3, 3] });
}
