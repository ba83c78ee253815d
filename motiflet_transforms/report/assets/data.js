// One series, unpacked from the page.

const embedded = (id) => JSON.parse(document.getElementById(id).textContent);

// The reverse of _pack in payload.py.
async function unpack(text, Type) {
  const binary = atob(text);
  const packed = new Uint8Array(binary.length);
  for (let i = 0; i < packed.length; i++) packed[i] = binary.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const bytes = new Uint8Array(planes.length);
  const width = Type.BYTES_PER_ELEMENT;
  for (let plane = 0, from = 0; plane < width; plane++) {
    for (let to = plane; to < bytes.length; to += width) bytes[to] = planes[from++];
  }
  return new Type(bytes.buffer);
}

async function readings({ offset, scale, values }) {
  const result = new Float64Array(await unpack(values, Float32Array));
  for (let i = 0; i < result.length; i++) result[i] = result[i] * scale + offset;
  return result;
}

const allReadings = (list) => Promise.all(list.map(readings));

// A motif's occurrences differ in duration. The members of a motiflet do not.
const durationOf = ({ durations, length }, i) => durations?.[i] ?? length;

// Ever coarser copies, so that drawing costs the same at any zoom.
function pyramid(level) {
  if (level.low.length < 20000) return [level];
  const size = Math.ceil(level.low.length / 16);
  const next = { step: level.step * 16, low: new Float64Array(size), high: new Float64Array(size) };
  for (let i = 0; i < size; i++) {
    [next.low[i], next.high[i]] = extremes(level.low, level.high, i * 16, i * 16 + 16);
  }
  return [level, ...pyramid(next)];
}

// `pieces` are the stretches whose every sample is on the page.
async function loadChannel(packed, { start, count, step, clips }) {
  const values = await readings(packed);
  let used = 0;
  const take = (size) => values.subarray(used, (used += size));
  const low = take(Math.ceil(count / step));
  const high = step === 1 ? low : take(low.length);
  const pieces = step === 1 ? [[start, low]] : clips.map(([first, size]) => [first, take(size)]);
  const extraDigits = Math.ceil(Math.log10(1 + Math.abs(packed.offset) / packed.scale));
  return {
    name: packed.name,
    levels: pyramid({ step, low, high }),
    pieces,
    digits: 6 + extraDigits,
  };
}

function samplesAt(channel, first, length) {
  const piece = channel.pieces.find(
    ([at, values]) => at <= first && first + length <= at + values.length,
  );
  return piece ? piece[1].subarray(first - piece[0], first - piece[0] + length) : null;
}

// Null where samples have only their numbers.
async function loadClock({ clock, rate }) {
  if (!clock) return rate ? { dated: false, period: 1 / rate, at: (index) => index / rate } : null;
  const indices = await unpack(clock.indices, Float64Array);
  const times = await unpack(clock.times, Float64Array);
  function at(index) {
    const next = clamp(rank(indices, index), 1, indices.length - 1);
    const share = (index - indices[next - 1]) / (indices[next] - indices[next - 1]);
    return times[next - 1] + share * (times[next] - times[next - 1]);
  }
  // A time column that starts near zero counts seconds, and is no date in 1970.
  return { dated: times.at(-1) > 1e8, period: Math.abs(clock.period), at };
}

async function loadOverlay(overlay) {
  for (const channel of overlay?.channels ?? [])
    [channel.now, channel.normal] = await allReadings([channel.now, channel.normal]);
}

async function loadCycles(cycles) {
  for (const [name, packed] of Object.entries(cycles.columns))
    cycles[name] = await unpack(packed, Float64Array);
  const durations = cycles.stops.map((stop, i) => stop - cycles.starts[i]);
  cycles.set = { positions: cycles.starts, durations, length: median(durations) };
  return cycles;
}

async function loadSeries(number) {
  const series = embedded(`series-${number}`);
  series.channels = await Promise.all(series.channels.map((each) => loadChannel(each, series)));
  series.clock = await loadClock(series);
  for (const event of series.events) event.onset = event.type === "changed" && event.since !== null;
  series.cycles &&= await loadCycles(series.cycles);
  for (const odd of series.oddities) await loadOverlay(odd.overlay);
  for (const motif of series.motifs) {
    motif.positions = await unpack(motif.positions, Float64Array);
    motif.durations = await unpack(motif.durations, Float64Array);
    motif.shape = await allReadings(motif.shape);
    const { change, trend } = motif;
    await loadOverlay(change);
    if (trend) trend.starts = await unpack(trend.starts, Float64Array);
    if (trend) trend.values = await allReadings(trend.values);
    motif.color = motifColor(motif.number);
    motif.events = series.events.filter((event) => event.motif === motif.number);
  }
  [series.first, series.last] = series.count
    ? [series.start, series.start + Math.max(series.count - 1, 1)]
    : reachOfEvents(series);
  return series;
}

function reachOfEvents({ motifs, events, cycles }) {
  const ends = motifs.flatMap((motif) => [
    motif.positions[0],
    motif.positions.at(-1) + motif.durations.at(-1),
  ]);
  if (cycles) ends.push(cycles.starts[0], cycles.stops.at(-1));
  const all = [...ends, ...events.map((event) => event.index)].filter(Number.isFinite);
  return [Math.min(...all), Math.max(...all) + 1];
}

function timeOf({ clock }, index, step = clock.period) {
  return (clock.dated ? dateTime : elapsed)(clock.at(index), decimalsFor(step));
}

const spanOf = ({ clock }, samples) => (clock?.period ? duration(samples * clock.period) : null);
