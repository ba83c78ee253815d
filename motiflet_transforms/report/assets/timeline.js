// Below the series: a lane for each motif, with its occurrences and events, and the time axis.

const LANE_HEIGHT = 18;
const square = (r) => [-r, -r, r, -r, r, r, -r, r];
const GLYPHS = {
  emerged: { sign: "▲", corners: [0, -7, 7, 6, -7, 6] },
  faded: { sign: "▽", corners: [0, 6, 5.5, -5, -5.5, -5] },
  recurred: { sign: "◆", corners: [0, -7, 6, 0, 0, 7, -6, 0] },
  changed: { sign: "■", corners: square(6) },
  restored: { sign: "□", corners: square(5) },
  odd: { sign: "▼", corners: [0, 7, 7, -6, -7, -6] },
};

const laneCount = ({ motifs, cycles, oddities }) =>
  motifs.length + Boolean(cycles?.apart) + Boolean(oddities.length);

function paintLanes(plot, series, hidden) {
  series.motifs.forEach((motif, lane) => {
    const y = plot.top + (lane + 0.5) * LANE_HEIGHT;
    const ink = hidden(motif) ? "signal" : motif.color;
    plot.text(nameOf(motif, true), plot.left - 8, y, "right", ink);
    plot.box(plot.left, y, plot.right, y + 1, "grid");
    plot.within([[plot.left, plot.right]], () => {
      for (const [from, to] of activeStretches(series.streamed ? motif.events : [], series.last)) {
        plot.box(
          Math.max(plot.x(from), 0),
          y - 6,
          Math.min(plot.x(to), plot.right),
          y + 7,
          ink,
          0.14,
        );
      }
      paintOccurrences(plot, motif, y, ink);
      for (const { since, index } of motif.events.filter((event) => event.onset))
        plot.box(Math.max(plot.x(since), 0), y - 7, Math.min(plot.x(index), plot.right), y - 5, "warn");
    });
    for (const event of motif.events) paintGlyph(plot, event.type, plot.x(event.index), y, ink);
  });
  let y = plot.top + (series.motifs.length - 0.5) * LANE_HEIGHT;
  function newLane(name, ink) {
    y += LANE_HEIGHT;
    plot.text(name, plot.left - 8, y, "right", ink);
    plot.box(plot.left, y, plot.right, y + 1, "grid");
  }
  if (series.cycles?.apart) {
    newLane("Cycles", "muted");
    plot.within([[plot.left, plot.right]], () => paintOccurrences(plot, series.cycles.set, y, "muted"));
  }
  if (series.oddities.length) newLane("Odd", "warn");
  for (const [start, stop] of series.oddSpans)
    paintGlyph(plot, "odd", plot.x((start + stop) / 2), y, "warn");
  plot.axisX(ticksFor(plot, series.clock));
}

function paintOccurrences(plot, motif, y, ink) {
  const roomy = plot.x(motif.length) - plot.x(0) > 8;
  const marks = roomy ? separateMarks(plot, motif) : coverage(plot, motif);
  plot.styled({ fillStyle: color(ink) }, (context) => {
    for (const [left, right] of marks) context.fillRect(left, y - 2.5, right - left, 6);
  });
}

// Each mark ends before the next begins, so that they can be counted.
function separateMarks(plot, { positions, durations }) {
  const first = Math.max(rank(positions, plot.valueAt(plot.left)) - 1, 0);
  const starts = positions.subarray(first, rank(positions, plot.valueAt(plot.right)));
  return Array.from(starts, (start, i) => [
    plot.x(start),
    Math.min(plot.x(start + durations[first + i]), plot.x(starts[i + 1] ?? Infinity) - 1.5),
  ]);
}

function activeStretches(events, end) {
  return events.flatMap((event, i) =>
    event.type === "faded" ? [] : [[event.index, events[i + 1]?.index ?? end]],
  );
}

function paintGlyph(plot, type, x, y, ink) {
  if (x < plot.left - 1 || x > plot.right + 8 || !GLYPHS[type]) return;
  const [fill, stroke] = ["faded", "restored"].includes(type)
    ? ["card", ink]
    : [["changed", "odd"].includes(type) ? "warn" : ink, "card"];
  plot.styled({ fillStyle: color(fill), strokeStyle: color(stroke), lineWidth: 1.5 }, (context) => {
    context.beginPath();
    const { corners } = GLYPHS[type];
    for (let i = 0; i < corners.length; i += 2) context.lineTo(x + corners[i], y + corners[i + 1]);
    context.closePath();
    context.fill();
    context.stroke();
  });
}

