// A canvas with scales and axes, which redraws itself when its size changes.

class Plot {
  constructor(height, margins, paint, label) {
    this.canvas = element("canvas", { role: "img", ariaLabel: label });
    this.canvas.style.height = `${height}px`;
    this.context = this.canvas.getContext("2d");
    this.margins = { left: 0, right: 0, top: 0, bottom: 0, ...margins };
    this.paint = paint;
    this.canvas.addEventListener("redraw", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  draw() {
    const { canvas, context, margins } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (width <= margins.left + margins.right) return;
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = `11px ${getComputedStyle(canvas).fontFamily}`;
    context.textBaseline = "middle";
    context.lineJoin = "round";
    [this.left, this.right] = [margins.left, width - margins.right];
    [this.top, this.bottom] = [margins.top, height - margins.bottom];
    this.paint(this);
  }

  get width() {
    return this.right - this.left;
  }

  scaleX(from, to) {
    this.x = (value) => this.left + ((value - from) / (to - from)) * this.width;
    this.valueAt = (x) => from + ((x - this.left) / this.width) * (to - from);
  }

  scaleY(low, high, padding = 0.06) {
    if (!(low <= high)) [low, high] = [0, 1];
    const pad = (high - low) * padding || Math.abs(high) * 0.01 || 1;
    [this.low, this.high] = [low - pad, high + pad];
    this.y = (value) =>
      this.bottom - ((value - this.low) / (this.high - this.low)) * (this.bottom - this.top);
  }

  styled(properties, draw) {
    this.context.save();
    Object.assign(this.context, properties);
    draw(this.context);
    this.context.restore();
  }

  // Draws only within the given [left, right] stretches.
  within(stretches, draw) {
    this.styled({}, (context) => {
      context.beginPath();
      for (const [left, right] of stretches)
        context.rect(left, this.top, right - left, this.bottom - this.top);
      context.clip();
      draw();
    });
  }

  box(left, top, right, bottom, ink, globalAlpha = 1) {
    this.styled({ fillStyle: color(ink), globalAlpha }, (c) =>
      c.fillRect(left, top, right - left, bottom - top),
    );
  }

  text(words, x, y, textAlign = "center", ink = "muted") {
    this.styled({ fillStyle: color(ink), textAlign }, (context) => context.fillText(words, x, y));
  }

  // A point whose y is NaN breaks the line.
  line(points, ink, { lineWidth = 1.2, globalAlpha = 1, dash = [] } = {}) {
    this.styled({ strokeStyle: color(ink), lineWidth, globalAlpha }, (context) => {
      context.setLineDash(dash);
      context.beginPath();
      let joined = false;
      for (const [x, y] of points) {
        if (joined) context.lineTo(x, y);
        else context.moveTo(x, y);
        joined = !Number.isNaN(y);
      }
      context.stroke();
    });
  }

  discs(points, radius, fill, stroke = fill) {
    this.styled(
      { fillStyle: color(fill), strokeStyle: color(stroke), lineWidth: 1.5 },
      (context) => {
        for (const [x, y] of points) {
          context.beginPath();
          context.arc(x, y, radius, 0, 2 * Math.PI);
          context.fill();
          context.stroke();
        }
      },
    );
  }

  axisY(fewest = 4) {
    const count = Math.max((this.bottom - this.top) / 24, fewest);
    const size = Math.max(Math.abs(this.low), Math.abs(this.high));
    const digits = 2 + Math.ceil(Math.log10(size / ((this.high - this.low) / count)));
    for (const value of roundValues(this.low, this.high, count)) {
      const y = Math.round(this.y(value));
      this.box(this.left, y, this.right, y + 1, "grid");
      const label = figure(value, digits);
      this.styled({ fillStyle: color("muted"), textAlign: "right" }, (context) => {
        context.fillText(label, this.left - 8, y, this.left - 10);
      });
    }
  }

  // Each tick is [x, label, date]. One that would collide or be cut off is left out.
  // A date goes below its label, where it differs from the last.
  axisX(ticks) {
    this.box(this.left, this.bottom, this.right, this.bottom + 1, "rule");
    let [free, lastDate] = [0, undefined];
    for (const [x, label, date] of ticks) {
      const rows = date === lastDate || !date ? [label] : [label, date];
      const half = Math.max(...rows.map((row) => this.context.measureText(row).width)) / 2;
      if (x - half < free || x + half > this.right + this.margins.right) continue;
      this.box(Math.round(x), this.bottom, Math.round(x) + 1, this.bottom + 4, "signal");
      rows.forEach((row, i) => this.text(row, x, this.bottom + 13 * (i + 1)));
      [free, lastDate] = [x + half + 8, date];
    }
  }

  upright(x, ink, dashed = false) {
    const ends = [this.top, this.bottom].map((y) => [Math.round(x) + 0.5, y]);
    this.line(ends, ink, { lineWidth: dashed ? 1.5 : 1, dash: dashed ? [5, 3] : [] });
  }

  countTicks(spacing) {
    const values = roundValues(
      this.valueAt(this.left),
      this.valueAt(this.right),
      this.width / spacing,
      1,
    );
    return values.map((value) => [this.x(value), whole(value)]);
  }
}

function redraw(node) {
  for (const canvas of node.querySelectorAll("canvas")) canvas.dispatchEvent(new Event("redraw"));
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function roundValues(low, high, count, smallestStep = 0) {
  const step = roundStep(Math.max((high - low) / count, smallestStep));
  const first = Math.ceil(low / step);
  const size = clamp(Math.floor(high / step) - first + 1, 0, 100) || 0;
  return Array.from({ length: size }, (_, i) => (first + i) * step + 0);
}

const pointerX = (event, node) => event.clientX - node.getBoundingClientRect().left;
