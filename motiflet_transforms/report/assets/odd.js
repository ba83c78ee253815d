// Each odd stretch or cycle, over the normal one that is most like it.

function oddCards(series, explorer) {
  if (!series.oddities.length) return "";
  return element(
    "div",
    {},
    bar(element("h3", {}, "Odd"), hint("each over the nearest normal one")),
    element(
      "div",
      { className: "cards few" },
      ...series.oddities.map((odd) => oddCard(series, odd, explorer)),
    ),
  );
}

function oddCard(series, odd, explorer) {
  const when = link(placeOf(series.clock, odd.start), "Show in the series", () => {
    explorer.include(odd.overlay?.channels[0]?.number);
    explorer.revealAround(odd.start, odd.stop);
  });
  const body = element("div");
  const show = (channel) => body.replaceChildren(overlayChart(series, odd.overlay, channel, "warn"));
  return card(
    "oddity",
    bar(element("h4", {}, odd.title), element("span", { className: "grow" }), when),
    element("p", { className: "verdict" }, odd.words),
    odd.overlay && channelChoice(series, odd.overlay.channels, show),
    body,
  );
}
