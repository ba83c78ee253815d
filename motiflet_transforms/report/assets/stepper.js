// Steps through a motif's occurrences, from its card or from above the series. The page stays still.

class Stepper {
  constructor(series, motif, explorer) {
    Object.assign(this, { motif, explorer, at: null });
    // Those whose every sample is on the page, if any is.
    const held = series.channels.length ? heldInFull(series.channels[0], motif) : [];
    this.choices = held.length ? held : Array.from(motif.positions.keys());
  }

  // Its place among the motif's positions.
  get current() {
    return this.at === null ? null : this.choices[this.at];
  }

  step(direction) {
    const { motif, explorer, choices } = this;
    if (!choices.length) return;
    this.at = ((this.at ?? (direction > 0 ? -1 : 0)) + direction + choices.length) % choices.length;
    const start = motif.positions[this.current];
    explorer.stepper = this;
    explorer.show(start - motif.length / 2, start + motif.durations[this.current] + motif.length / 2);
  }

  toString() {
    const { motif, choices, at } = this;
    const place = (number) => (at === null ? "–" : whole(number + 1));
    return motif.positions.length === motif.count
      ? `${place(this.current)} of ${whole(motif.count)}`
      : `${place(at)} of ${whole(choices.length)} kept`;
  }
}

// `current()` gives the stepper that the buttons move. Their places do not depend on the count.
function stepperButtons(explorer, current) {
  const place = hint("", "place");
  const tell = () => (place.textContent = String(current() ?? ""));
  explorer.listeners.push(tell);
  tell();
  return element(
    "span",
    { className: "stepper" },
    place,
    button("‹", "Previous occurrence", () => current().step(-1)),
    button("›", "Next occurrence", () => current().step(1)),
  );
}

// The places, among a motif's positions, of the occurrences whose every sample is on the page.
function heldInFull(channel, { positions, durations }) {
  const held = new Set();
  for (const [first, values] of channel.pieces) {
    const end = first + values.length;
    for (let i = rank(positions, first); positions[i] < end; i++)
      if (positions[i] + durations[i] <= end) held.add(i);
  }
  return [...held].sort((a, b) => a - b);
}
