// The extent function and the length curve.

const CURVE_MARGINS = { left: 46, right: 14, top: 16, bottom: 24 };

function curveCard(kind, title, subtitle, key, points, paint, caption, onclick) {
  function paintWithCursor(plot) {
    paint(plot);
    if (plot.chosen !== null) plot.upright(plot.x(points[plot.chosen].x), "signal");
  }
  const plot = new Plot(200, CURVE_MARGINS, paintWithCursor, title);
  const xs = points.map((point) => point.x);
  const readout = readable(plot, {
    count: points.length,
    nearest: (x) => nearestOf(xs, x),
    caption: (i) => caption(points[i]),
    onpick: onclick && ((i) => onclick(points[i])),
    resting: key,
  });
  const node = card(kind, bar(element("h3", {}, title), hint(subtitle)), plot.canvas, readout);
  return { node, plot };
}

function frameCurve(plot, points, low) {
  const [first, last] = [points[0].x, points.at(-1).x];
  const pad = (last - first) * 0.03 || 1;
  plot.scaleX(first - pad, last + pad);
  plot.scaleY(low, Math.max(...points.map((point) => point.y)), 0.1);
  plot.axisY();
  plot.axisX(plot.countTicks(40));
  return (list, y = "y") => list.map((point) => [plot.x(point.x), plot.y(point[y])]);
}

function ring(plot, [x, y], label) {
  plot.discs([[x, y]], 7, "card", "motif-1");
  plot.text(label, x, y - 16, "center", "motif-1");
}

function extentCard(series, explorer) {
  const { length, bounded } = series.extents;
  const points = series.extents.points.map((point) => ({
    ...point,
    x: point.k,
    y: point.extent,
    length,
    color: "ink",
  }));
  const open = bounded ? points.filter((point) => !point.exact) : [];
  const elbows = points.filter((point) => point.elbow);
  const radius = points.length > 60 ? 1 : 2.5;

  function paint(plot) {
    const place = frameCurve(plot, points, 0);
    for (const point of open) {
      const [[x, top], [, bottom]] = [...place([point]), ...place([point], "bound")];
      plot.box(x - 2, top, x + 2, bottom, "accent", 0.25);
      plot.box(x - 4, bottom, x + 4, bottom + 1.5, "accent");
    }
    plot.line(place(points), "accent", { lineWidth: 1.6 });
    for (const elbow of elbows) ring(plot, place([elbow])[0], String(elbow.k));
    plot.discs(place(points), radius, "accent");
    plot.discs(place(open), radius, "card", "accent");
    plot.discs(place(points.filter((point) => point === explorer.only)), 4.5, "ink");
  }

  function caption({ k, extent, similarity, exact, bound, elbow }) {
    const proof = exact ? "proven" : `lower bound ${figure(bound, 4)}`;
    const parts = [
      `k = ${k}`,
      `extent ${figure(extent, 4)}`,
      proof,
      `similarity ${figure(similarity)}`,
    ];
    return [...parts, ...(elbow ? ["elbow"] : [])].join(" · ");
  }

  const proof = !bounded
    ? "approximate"
    : open.length
      ? `${points.length - open.length} of ${points.length} proven`
      : "exact";
  const subtitle = `${series.streamed ? "last window, " : ""}by k, length ${whole(length)} · ${proof}`;
  const key = [
    elbows.length ? `Elbows at k = ${elbows.map((point) => point.k).join(", ")}.` : "No elbows.",
    open.length ? "Bars reach down to the lower bound." : "",
    "Click a k to mark its set.",
  ].join(" ");
  const { node, plot } = curveCard(
    "extents",
    "Extent function",
    subtitle,
    key,
    points,
    paint,
    caption,
    (point) => {
      explorer.markOnly(point);
      if (explorer.only)
        explorer.reveal(point.positions[0] - length, point.positions.at(-1) + 2 * length);
    },
  );
  let drawn = null;
  explorer.listeners.push(() => drawn !== explorer.only && ((drawn = explorer.only), plot.draw()));
  return node;
}

function lengthCard(series) {
  const { length } = series.lengths;
  const points = series.lengths.points.map(([x, y]) => ({ x, y }));
  function paint(plot) {
    const place = frameCurve(plot, points, Math.min(...points.map((point) => point.y)));
    plot.line(place(points), "accent", { lineWidth: 1.6 });
    for (const chosen of place(points.filter((point) => point.x === length)))
      ring(plot, chosen, whole(length));
    plot.discs(place(points), points.length > 60 ? 1 : 2.5, "accent");
  }
  const described = (x) => [plural(x, "sample"), spanOf(series, x)].filter(Boolean).join(", ");
  const caption = ({ x, y }) => `${described(x)} · area ${figure(y, 4)}`;
  const subtitle = "area under the extent function, by length";
  return curveCard(
    "lengths",
    "Length curve",
    subtitle,
    `Chosen: ${described(length)}.`,
    points,
    paint,
    caption,
  ).node;
}
