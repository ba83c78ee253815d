// The zoomable card: the channels, the timeline, and an overview of the whole series.

const GUTTERS = { left: 62, right: 10 };
const NARROWEST = 8;
const KEYS = "Arrows pan, Shift+arrows step one sample, + and − zoom";

class Explorer {
  constructor(series) {
    this.series = series;
    [this.from, this.to] = [series.first, series.last];
    this.only = null; // A set of occurrences to mark in place of all motifs.
    this.listeners = [];
    this.stepper = null; // The one that was used last.
    this.shown = new Set(series.shown);
    this.lanes = this.lanePlot();
    this.drawn = element("div");
    this.stage = element(
      "div",
      { className: "stage", tabIndex: 0, role: "group", ariaLabel: `The series. ${KEYS}` },
      this.drawn,
    );
    this.cursor = new Cursor(this);
    this.ticks = series.channels.map((_, number) =>
      element("input", { type: "checkbox", onchange: () => this.toggle(number) }),
    );
    this.overview = series.count ? this.overviewPlot() : null;
    this.range = hint("", "grow range");
    this.reset = button("Reset", "Show the whole series", () =>
      this.show(series.first, series.last),
    );
    this.node = card(
      "explorer",
      this.toolbar(),
      series.shown.length < series.channels.length && this.channelMenu(),
      this.stage,
      this.overview?.canvas ?? null,
      this.stepperBar(),
      this.footer(),
    );
    this.layOut();
  }

  layOut() {
    const { channels } = this.series;
    this.channels = channels.filter((_, number) => this.shown.has(number));
    this.ticks.forEach((tick, number) => (tick.checked = this.shown.has(number)));
    this.plots = [...this.channels.map((channel) => this.channelPlot(channel)), this.lanes];
    this.drawn.replaceChildren(...this.plots.map((plot) => plot.canvas));
    this.refresh();
  }

  toggle(number) {
    if (!this.shown.delete(number)) this.shown.add(number);
    this.layOut();
  }

  include(number) {
    if (this.series.channels[number] && !this.shown.has(number)) this.toggle(number);
  }

  channelMenu() {
    const { channels } = this.series;
    const labels = channels.map(({ name }, i) => element("label", {}, this.ticks[i], name));
    const summary = element("summary", { className: "hint" });
    this.listeners.push(() => {
      summary.textContent = `${this.shown.size} of ${channels.length} channels are drawn: choose`;
    });
    return element("details", {}, summary, ...labels);
  }

  toolbar() {
    return bar(
      element("h3", {}, this.series.count ? "Series" : "Timeline"),
      this.range,
      button("−", "Zoom out", () => this.zoom(2)),
      button("+", "Zoom in", () => this.zoom(0.5)),
      this.reset,
    );
  }

  // So that occurrences can be stepped through with the series in sight.
  stepperBar() {
    const steppers = this.series.motifs.map((motif) => {
      motif.stepper = new Stepper(this.series, motif, this);
      return motif.stepper;
    });
    if (!steppers.length) return null;
    this.stepper = steppers[0];
    const options = steppers.map(({ motif }) => element("option", {}, nameOf(motif)));
    const menu = element("select", { ariaLabel: "The motif to step through" }, ...options);
    menu.onchange = () => {
      this.stepper = steppers[menu.selectedIndex];
      this.refresh();
    };
    this.listeners.push(() => (menu.selectedIndex = steppers.indexOf(this.stepper)));
    const buttons = stepperButtons(this, () => this.stepper);
    return element("div", { className: "bar steps" }, menu, buttons);
  }

  footer() {
    const { events, gaps, step } = this.series;
    const key = Object.entries(GLYPHS)
      .filter(([type]) => events.some((event) => event.type === type))
      .map(([type, { sign }]) => `${sign} ${type}`);
    if (events.some((event) => event.onset)) key.push("╎ a change began");
    if (gaps.length) key.push("┆ gap in time");
    if (step > 1)
      key.push(`Away from occurrences, only the range of every ${whole(step)} samples is kept`);
    return element(
      "div",
      { className: "foot" },
      hint(key.join("\u2003")),
      hint(`Point or tap to read, drag to zoom. ${KEYS}`),
    );
  }

  channelPlot(channel) {
    const several = this.series.channels.length > 1;
    const height = Math.max(230 / this.channels.length, this.channels.length > 4 ? 84 : 120);
    return new Plot(
      height,
      { ...GUTTERS, top: several ? 18 : 6, bottom: 6 },
      (plot) => {
        plot.scaleX(this.from, this.to);
        paintChannel(plot, this.series, channel, this.marked());
        if (several) plot.text(channel.name, plot.left, 9, "left", "ink");
      },
      `The series, ${channel.name}`,
    );
  }

  lanePlot() {
    const bottom = 24 + (this.series.clock?.dated ? DATE_ROW : 0);
    return new Plot(
      laneCount(this.series) * LANE_HEIGHT + 4 + bottom,
      { ...GUTTERS, top: 2, bottom },
      (plot) => {
        plot.scaleX(this.from, this.to);
        paintLanes(plot, this.series, (motif) => this.only && this.only !== motif);
      },
      "Timeline of occurrences and events",
    );
  }

  overviewPlot() {
    const overview = new Plot(
      34,
      { ...GUTTERS, top: 4 },
      (plot) => {
        plot.scaleX(this.series.first, this.series.last);
        paintChannel(plot, this.series, this.channels[0] ?? this.series.channels[0], [], false);
        plot.box(plot.left, plot.top, plot.right, plot.bottom, "card", 0.55);
        const [left, right] = [plot.x(this.from), plot.x(this.to)];
        plot.box(left, plot.top, right, plot.bottom, "wash");
        for (const x of [left, right]) plot.box(x - 1, plot.top, x + 1, plot.bottom, "accent");
      },
      "Overview: drag to pan",
    );
    const canvas = Object.assign(overview.canvas, { className: "overview" });
    canvas.onpointerdown = canvas.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      canvas.setPointerCapture(event.pointerId);
      this.pan(overview.valueAt(pointerX(event, canvas)) - (this.from + this.to) / 2);
    };
    return overview;
  }

  // The rarest comes last, so that a common motif does not paint over it.
  marked() {
    return this.only ? [this.only] : [...this.series.motifs].sort((a, b) => b.count - a.count);
  }

  markOnly(set) {
    this.only = set === this.only ? null : set;
    this.refresh();
  }

  show(from, to) {
    const { first, last } = this.series;
    const width = Math.min(Math.max(to - from, NARROWEST), last - first);
    this.from = clamp((from + to - width) / 2, first, last - width);
    this.to = this.from + width;
    this.cursor.hide();
    this.refresh();
  }

  reveal(from, to) {
    this.show(from, to);
    this.node.scrollIntoView({ block: "nearest" });
  }

  revealAround(start, stop) {
    const margin = Math.max(2 * (stop - start), 40);
    this.reveal(start - margin, stop + margin);
  }

  zoom(factor, centre = (this.from + this.to) / 2) {
    factor = Math.max(factor, NARROWEST / (this.to - this.from));
    this.show(centre - (centre - this.from) * factor, centre + (this.to - centre) * factor);
  }

  pan(samples) {
    this.show(this.from + samples, this.to + samples);
  }

  refresh() {
    const { series, from, to } = this;
    const parts = [`samples ${whole(from)} to ${whole(to)}`];
    if (series.clock) {
      const step = Math.max(((to - from) * series.clock.period) / 20, series.clock.period);
      const zone = series.clock.dated ? " UTC" : "";
      const [begin, end] = [timeOf(series, from, step), timeOf(series, to, step)];
      const sameDay = series.clock.dated && begin.slice(0, 10) === end.slice(0, 10);
      parts.unshift(`${begin} to ${sameDay ? end.slice(11) : end}${zone}`);
    }
    this.range.textContent = parts.join(" · ");
    this.reset.disabled = to - from >= series.last - series.first;
    this.listeners.forEach((listener) => listener());
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      [...this.plots, this.overview].forEach((plot) => plot?.draw());
    });
  }

  stageX(event) {
    return clamp(pointerX(event, this.stage), GUTTERS.left, this.stage.clientWidth - GUTTERS.right);
  }

  indexAt(x) {
    const width = this.stage.clientWidth - GUTTERS.left - GUTTERS.right;
    return this.from + ((x - GUTTERS.left) / width) * (this.to - this.from);
  }

  xOf(index) {
    const width = this.stage.clientWidth - GUTTERS.left - GUTTERS.right;
    return GUTTERS.left + ((index - this.from) / (this.to - this.from)) * width;
  }
}
