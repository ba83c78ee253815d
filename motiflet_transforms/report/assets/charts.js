// Small charts that can be read by pointer, touch and keyboard. The live page uses them too.

const CHART_MARGINS = { left: 52, right: 12, top: 6, bottom: 22 };
const DATE_ROW = 13;

// Lets each of `count` points be read. `plot.chosen` is the one to highlight, or null.
// A click or Enter picks it. A tap only reads, so the reading then offers a button.
function readable(plot, { count, nearest, caption, onpick, resting = "" }) {
  const { canvas } = plot;
  const words = element("span", { role: "status" }, resting);
  const go = link("Show", "", () => onpick(plot.chosen));
  go.hidden = true;
  function choose(point, offer = false) {
    if (!count) return;
    plot.chosen = point === null ? null : clamp(point, 0, count - 1);
    words.textContent = point === null ? resting : caption(plot.chosen);
    go.hidden = !(offer && onpick);
    plot.draw();
  }
  let touched = false;
  canvas.onpointerdown = canvas.onpointermove = (event) => {
    touched = event.pointerType === "touch";
    choose(nearest(plot.valueAt(pointerX(event, canvas))), touched);
  };
  canvas.onpointerleave = () => touched || choose(null);
  canvas.onclick = () => touched || plot.chosen === null || onpick?.(plot.chosen);
  canvas.onfocus = () => canvas.matches(":focus-visible") && choose(plot.chosen ?? count - 1);
  canvas.onkeydown = (event) => {
    const [at, stride] = [plot.chosen ?? count - 1, event.shiftKey ? Math.ceil(count / 10) : 1];
    const to = { ArrowLeft: at - stride, ArrowRight: at + stride, Home: 0, End: count }[event.key];
    if (to !== undefined) choose(to);
    else if (event.key === "Enter" && count) onpick?.(at);
    else return;
    event.preventDefault();
  };
  Object.assign(canvas, { tabIndex: 0, className: onpick ? "curve" : "readable" });
  plot.chosen = null;
  return element("div", { className: "readout" }, words, " ", go);
}

function nearestOf(sorted, value) {
  const next = Math.min(rank(sorted, value), sorted.length - 1);
  return next > 0 && value - sorted[next - 1] < sorted[next] - value ? next - 1 : next;
}

// A value over time. `xs` rise. `band` is the usual range, and `marks` are upright lines.
// `unit` is { size, name }: the axis then counts in that.
function trendChart({
  label,
  xs,
  ys,
  from = xs[0],
  to = xs.at(-1),
  clock = null,
  band = null,
  marks = [],
  flagged = () => false,
  ink = "motif-0",
  inkOf = () => ink,
  height = 96,
  dots = false,
  unit = { size: 1, name: "" },
  format = (y) => `${figure(y / unit.size, 5)} ${unit.name}`.trim(),
  describe = (i) => `${placeOf(clock, xs[i])} · ${format(ys[i])}`,
  onpick = null,
}) {
  const dateRow = clock?.dated ? DATE_ROW : 0;
  const limits = (band ?? []).filter(Number.isFinite);
  const all = [...ys, ...limits].map((y) => (y ?? NaN) / unit.size);
  function paint(plot) {
    plot.scaleX(...(from < to ? [from, to] : [from - 1, from + 1]));
    plot.scaleY(...extremes(all, all), 0.1);
    plot.axisY(2.5);
    const y = (value) => plot.y(value / unit.size);
    if (limits.length === 2) plot.box(plot.left, y(band[1]), plot.right, y(band[0]), "signal", 0.2);
    plot.axisX(ticksFor(plot, clock));
    const points = Array.from(xs, (x, i) => [plot.x(x), plot.y(all[i])]);
    plot.within([[plot.left - 5, plot.right + 5]], () => {
      for (const mark of marks) plot.upright(plot.x(mark.x), mark.ink, mark.dashed);
      if (dots || points.length === 1) {
        const radius = points.length > plot.width / 3 ? 0.6 : 1.6;
        for (const each of new Set(points.map((_, i) => inkOf(i)))) {
          const own = points.filter((_, i) => inkOf(i) === each);
          plot.discs(own, radius, each);
        }
      } else plot.line(points, ink);
      const odd = points.filter((_, i) => flagged(i));
      plot.discs(odd, 3.5, "card", "warn");
      if (plot.chosen !== null) plot.discs([points[plot.chosen]], 2.5, "ink");
    });
  }
  const margins = { ...CHART_MARGINS, bottom: CHART_MARGINS.bottom + dateRow };
  const plot = new Plot(height + dateRow, margins, paint, label);
  const nearest = (x) => nearestOf(xs, x);
  const readout = readable(plot, { count: xs.length, nearest, caption: describe, onpick });
  return element("div", { className: "chart" }, plot.canvas, readout);
}

// Shapes over one another. Each line lasts its own `span`, so that a slower one is drawn longer.
// `places` are shares of the first line to highlight.
function shapeChart({ label, lines, format = null, places = [], height = 200 }) {
  const spanOfLine = (line) => line.span ?? 1;
  const longest = Math.max(...lines.map(spanOfLine));
  const count = Math.max(...lines.map((line) => line.values.length));
  const all = lines.flatMap((line) => [...line.values]);
  const say = format ?? ((x) => `${Math.round((100 * x) / longest)}%`);
  const xOf = (point) => ((point + 0.5) / count) * longest;
  function paint(plot) {
    plot.scaleX(0, longest);
    plot.scaleY(...extremes(all, all));
    plot.axisY();
    const shares = plot.width < 330 ? [0, 0.5, 1] : [0, 0.25, 0.5, 0.75, 1];
    plot.axisX(shares.map((share) => [plot.x(share * longest), say(share * longest)]));
    for (const x of places.map((share) => plot.x(share * spanOfLine(lines[0]))))
      plot.box(x - 9, plot.top, x + 9, plot.bottom, "warn", 0.16);
    for (const line of [...lines].reverse()) {
      const step = spanOfLine(line) / line.values.length;
      const points = Array.from(line.values, (y, i) => [plot.x((i + 0.5) * step), plot.y(y)]);
      const style = line.dashed ? { lineWidth: 1.4, dash: [4, 3] } : { lineWidth: 1.8 };
      plot.line(points, line.ink, style);
    }
    if (plot.chosen !== null) plot.upright(plot.x(xOf(plot.chosen)), "accent");
  }
  function caption(point) {
    const valueOf = (line) =>
      line.values[Math.floor((xOf(point) / spanOfLine(line)) * line.values.length)];
    const values = lines.map((line) => `${line.name} ${figure(valueOf(line), 5)}`);
    return [say(xOf(point)), ...values].join(" · ");
  }
  const plot = new Plot(height, { ...CHART_MARGINS, right: 26 }, paint, label);
  const resting = lines.map((line) => `${line.dashed ? "╌╌" : "──"} ${line.name}`).join("\u2003");
  const nearest = (x) => Math.floor((x / longest) * count);
  const readout = readable(plot, { count, nearest, caption, resting });
  return element("div", { className: "chart" }, plot.canvas, readout);
}

function placeOf(clock, x) {
  if (!clock) return `sample ${whole(x)}`;
  return (clock.dated ? dateTime : elapsed)(clock.at(x), decimalsFor(clock.period));
}
