// The explorer's cursor and its reading, moved by pointer, touch or keyboard.

const SLOPPY_PIXELS = { mouse: 4, pen: 8, touch: 14 }; // A shorter drag is a click or a tap.

class Cursor {
  constructor(explorer) {
    this.explorer = explorer;
    this.index = null;
    this.marker = element("div", { className: "marker", hidden: true });
    this.tip = element("div", { className: "tip", hidden: true, role: "status" });
    explorer.stage.append(this.marker, this.tip);
    this.listenToPointer(explorer.stage);
    this.listenToWheel(explorer.stage);
    this.listenToKeys(explorer.stage);
  }

  // `y` is in the window. `anchor` is where a drag began.
  read(index, y = 0, anchor = null) {
    const { explorer, marker, tip } = this;
    this.index = index;
    const x = explorer.xOf(index);
    marker.hidden = tip.hidden = false;
    marker.style.left = `${Math.min(x, anchor ?? x)}px`;
    marker.style.width = `${Math.abs(x - (anchor ?? x))}px`;
    tip.textContent = describe(explorer, index, explorer.indexAt(x + 7) - index);
    tip.style.left = "0";
    const stage = explorer.stage.getBoundingClientRect();
    const [width, height] = [tip.offsetWidth, tip.offsetHeight];
    const beside = x > stage.width / 2 ? x - width - 12 : x + 12;
    const top = clamp(Math.max(y - height - 16, stage.top + 4), 4, innerHeight - height - 4);
    tip.style.left = `${clamp(beside, 0, stage.width - width)}px`;
    tip.style.top = `${top - stage.top}px`;
  }

  hide() {
    this.index = null;
    this.marker.hidden = this.tip.hidden = true;
  }

  listenToPointer(stage) {
    const { explorer } = this;
    let anchor = null;
    const follow = (event) =>
      this.read(explorer.indexAt(explorer.stageX(event)), event.clientY, anchor);
    stage.onpointerdown = (event) => {
      if (event.button !== 0) return;
      anchor = explorer.stageX(event);
      stage.setPointerCapture(event.pointerId);
    };
    stage.onpointermove = follow;
    stage.onpointerup = (event) => {
      const x = explorer.stageX(event);
      const [left, right] = [Math.min(x, anchor ?? x), Math.max(x, anchor ?? x)];
      anchor = null;
      if (right - left <= (SLOPPY_PIXELS[event.pointerType] ?? 4)) follow(event);
      else explorer.show(explorer.indexAt(left), explorer.indexAt(right));
    };
    // A finger leaves as soon as it lifts, and its reading must stay.
    stage.onpointerleave = (event) => event.pointerType === "touch" || this.hide();
    stage.onpointercancel = stage.onblur = () => {
      anchor = null;
      this.hide();
    };
    stage.ondblclick = () => explorer.reset.click();
  }

  listenToWheel(stage) {
    const { explorer } = this;
    function turn(event) {
      const unit = event.deltaMode ? 30 : 1;
      if (event.ctrlKey || event.metaKey) {
        const factor = Math.exp(clamp(event.deltaY * unit, -50, 50) / 100);
        explorer.zoom(factor, explorer.indexAt(explorer.stageX(event)));
      } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
        explorer.pan(explorer.indexAt((event.deltaX || event.deltaY) * unit) - explorer.indexAt(0));
      } else {
        return; // A plain scroll is the page's.
      }
      event.preventDefault();
    }
    stage.addEventListener("wheel", turn, { passive: false });
  }

  listenToKeys(stage) {
    const { explorer } = this;
    const here = () => Math.round(this.index ?? (explorer.from + explorer.to) / 2);
    stage.onfocus = () => stage.matches(":focus-visible") && this.read(here());
    stage.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      let index = here();
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      const factor = { "+": 0.5, "=": 0.5, "-": 2, 0: Infinity }[event.key];
      if (direction) {
        const step = event.shiftKey ? 1 : (explorer.to - explorer.from) / 4;
        index = Math.round(index + direction * step);
        index = clamp(index, explorer.series.first, explorer.series.last);
        if (!event.shiftKey || index < explorer.from || index > explorer.to)
          explorer.pan(direction * step);
      } else if (factor === Infinity) explorer.reset.click();
      else if (factor) explorer.zoom(factor, index);
      else return event.key === "Escape" ? this.hide() : undefined;
      event.preventDefault();
      this.read(index);
    };
  }
}

// What lies under the cursor. `reach` is how far off, in samples, an event still counts.
function describe({ series, channels }, position, reach) {
  const index = Math.round(position);
  const lines = [`${series.clock ? `${timeOf(series, index)} · ` : ""}sample ${whole(index)}`];
  for (const channel of channels) {
    const name = series.channels.length > 1 ? channel.name : "value";
    lines.push(`${name}: ${reading(series, channel, index)}`);
  }
  for (const motif of series.motifs) {
    const { positions, durations, number, events } = motif;
    const i = rank(positions, index + 1) - 1;
    if (index < positions[i] + durations[i])
      lines.push(`${nameOf(motif)}, from sample ${whole(positions[i])}`);
    const event = events.find((each) => Math.abs(each.index - position) <= reach);
    if (event) lines.push(`Motif ${number} ${event.type} at sample ${whole(event.index)}`);
    const onset = events.find((each) => each.onset && Math.abs(each.since - position) <= reach);
    if (onset) lines.push(`Motif ${number} began to change at sample ${whole(onset.since)}`);
  }
  const cycle = series.cycles ? rank(series.cycles.starts, index + 1) - 1 : -1;
  if (cycle >= 0 && index < series.cycles.stops[cycle]) lines.push(sayCycle(series.cycles, cycle));
  const odd = series.oddities.find(({ start, stop }) => start <= index && index < stop);
  if (odd?.stretch) lines.push(`${odd.title}: ${odd.words}`);
  return lines.join("\n");
}

function reading(series, channel, index) {
  const { low, high, step } = channel.levels[0];
  const bucket = Math.floor((index - series.start) / step);
  const exact = samplesAt(channel, index, 1);
  const [least, most] = exact ? [exact[0], exact[0]] : [low[bucket], high[bucket]];
  if (!Number.isFinite(least)) return "missing";
  return [...new Set([least, most])].map((value) => figure(value, channel.digits)).join(" to ");
}
