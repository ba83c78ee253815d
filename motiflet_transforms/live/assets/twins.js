// Sensors held to the same known motif, side by side, each over the median of them all.

const twinsScreen = {
  request: ({ motif, sensor }) => address("api/twins", { motif, sensor }),

  build(view, { sensor }) {
    if (!view.groups.length) {
      const words =
        "No two sensors have cycles of the same motif. To compare machines of one kind, " +
        "start them all from one known motif, with watch --known.";
      return [heading("Twins"), card("", empty(words))];
    }
    const title = (id) => (id === view.motif && view.name) || `Motif ${id.slice(0, 8)}`;
    const choices = view.groups.map(([id, size]) =>
      element(
        "option",
        { value: id, defaultSelected: id === view.motif },
        `${title(id)} (${whole(size)})`,
      ),
    );
    const onchange = (event) => adjust({ motif: event.target.value, sensor: "" });
    const verdict = view.standingOut
      ? `${whole(view.standingOut)} of ${whole(view.size)} unlike the others`
      : `None of the ${whole(view.size)} stands out`;
    const left = view.size - view.twins.length;
    // Only those that stand out keep their rank, or the cards would change places at every update.
    const byName = (a, b) => a.label.localeCompare(b.label, "en", { numeric: true });
    const twins = [
      ...view.twins.filter((twin) => twin.standsOut),
      ...view.twins.filter((twin) => !twin.standsOut).sort(byName),
    ];
    return [
      box(
        "headline",
        box(
          "who",
          heading(`Twins of ${title(view.motif)}`),
          span(view.standingOut ? "unlike" : "hint", verdict),
        ),
        choices.length > 1 && element("select", { ariaLabel: "Motif", onchange }, ...choices),
      ),
      box("twins", ...twins.map((twin) => keyed(twin.label, twinCard(view, twin, sensor)))),
      left > 0 && empty(`${whole(left)} more are nearer to the median than these.`),
    ];
  },
};

function twinCard(view, twin, asked) {
  const { inSeconds } = twin;
  return card(
    `twin${twin.standsOut ? " stands-out" : ""}${twin.label === asked ? " asked" : ""}`,
    bar(
      element(
        "a",
        { className: "name grow", href: address("#sensor", { name: twin.label }) },
        twin.label,
      ),
      badge(twin.state),
    ),
    bar(
      span(`grow ${twin.standsOut ? "unlike" : "hint"}`, twin.unlike),
      hint(cycleTime(twin.duration, inSeconds)),
    ),
    overUsual(
      `${twin.label} over the median of its twins`,
      { name: twin.channel || "this one", values: twin.shape, span: twin.duration },
      { name: "median of all", values: twin.usualShape, span: view.duration },
      { ink: twin.standsOut ? "alarm" : "motif-0", inSeconds, height: 130 },
    ),
  );
}
