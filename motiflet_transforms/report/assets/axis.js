// The ticks of a time axis. A clock is { dated, period, at(x) }, and gives seconds.

const DAY = 86400;
const TICK_SPACING = 90;
const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * 60),
  ...[1, 2, 3, 6, 12].map((hours) => hours * 3600),
  ...[1, 2, 4, 7, 14].map((days) => days * DAY),
];

const ticksFor = (plot, clock) => (clock?.period ? timeTicks(plot, clock) : plot.countTicks(100));

// The axis may count samples, so time may jump along it. Walking it finds where round times fall.
// Each tick is [x, label, date]. A tick at a jump tells the time that follows the jump.
function timeTicks(plot, clock) {
  const timeAt = (x) => clock.at(plot.valueAt(x));
  const least = usualTimeAcross(plot, timeAt) || clock.period;
  const { count, label, startOf } =
    least > 14 * DAY && clock.dated ? months(least) : fixedSteps(least, clock.dated);
  const ticks = [];
  for (let x = plot.left, before = count(timeAt(x - 1)); x <= plot.right; x++) {
    const now = count(timeAt(x));
    if (now !== before) {
      const [value, late] = [plot.valueAt(x), timeAt(x) - startOf(now)];
      const [earlier, later] = [clock.at(Math.floor(value)), clock.at(Math.ceil(value))];
      const inJump = Math.abs(later - earlier) > Math.max(least, 4 * clock.period);
      if (!inJump) ticks.push([x, ...label(late < least / 10 ? startOf(now) : timeAt(x))]);
      else ticks.push([plot.x(Math.ceil(value)), ...label(later)]);
    }
    before = now;
  }
  return ticks.filter(([x]) => x <= plot.right);
}

// The median, so that a few jumps do not coarsen the whole axis.
function usualTimeAcross(plot, timeAt) {
  const spans = [];
  for (let x = plot.left; x === plot.left || x + TICK_SPACING <= plot.right; x += 10)
    spans.push(Math.abs(timeAt(x + TICK_SPACING) - timeAt(x)));
  return median(spans);
}

function fixedSteps(least, dated) {
  const step = (least > 1 && TIME_STEPS.find((each) => each >= least)) || roundStep(least);
  function label(seconds) {
    if (!dated) return [elapsed(seconds, decimalsFor(step))];
    const [date, time] = dateTime(seconds, decimalsFor(step)).split(" ");
    if (!time || step >= DAY) return [date];
    return [step >= 60 ? time.slice(0, 5) : time, date];
  }
  return { count: (time) => Math.floor(time / step), label, startOf: (number) => number * step };
}

function months(least) {
  const step =
    [1, 2, 3, 6, 12].find((each) => each * 31 * DAY >= least) ??
    12 * roundStep(least / (365 * DAY));
  function count(time) {
    const date = new Date(time * 1000);
    return Math.floor((date.getUTCFullYear() * 12 + date.getUTCMonth()) / step);
  }
  const startOf = (number) =>
    Date.UTC(Math.floor((number * step) / 12), (number * step) % 12) / 1000;
  return { count, startOf, label: (time) => [dateTime(time, 0).slice(0, step >= 12 ? 4 : 7)] };
}
