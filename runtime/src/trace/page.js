// Draws the data that page.rs writes. Names and keys reach the page as text only.
"use strict";

const RIGHT = 12, AXIS = 22, LANE = 34, ROW = 22;
// With more spans than this in view, the slices are clearer.
const LEGIBLE_SPANS = 1500;
// The kinds of span, and the order of a slice's shares.
const TASK = 0, REVIEW = 1;
const SHARES = ["committed", "wasted", "review", "plain"];
// Places from here on are hashes of keys.
const HASHES = 2 ** 40;

// The pixels between two labels of keys.
const LABEL = 14;

const tip = document.getElementById("tip");
const style = getComputedStyle(document.documentElement);
const colour = name => style.getPropertyValue(`--${name}`);

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function amount(value) {
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-4)) return value.toExponential(3);
  return value.toLocaleString("en", { maximumSignificantDigits: 9 });
}

const milliseconds = micros => `${amount(Math.round(micros * 100) / 1e5)} ms`;

function extent(values) {
  const [low, high] = values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
  return low < high ? [low, high] : low === high ? [low, low + Math.max(1, low * 1e-9)] : [0, 1];
}

// A range that charts share, and that the reader can narrow.
class Zoom {
  constructor(whole) {
    this.whole = this.range = whole;
    this.charts = [];
  }

  set(range) {
    this.range = range;
    this.charts.forEach(chart => chart.draw());
  }
}

// A canvas with a horizontal axis. `paint` fills it, and leaves in `targets` what can be pointed at.
class Chart {
  constructor(section, { title, keys, height, zoom, label, paint }) {
    Object.assign(this, { height, zoom, label, paint });
    const heading = add(section, "h3", title);
    for (const [name, text] of keys) {
      const key = add(heading, "span", "", "key");
      add(key, "b", name === "violation" ? "×" : "■").style.color = colour(name);
      key.append(text);
    }
    const canvas = this.canvas = add(section, "canvas");
    Object.assign(canvas, { role: "img", ariaLabel: title });
    canvas.style.height = `${height + AXIS}px`;
    canvas.onpointerdown = event => this.anchor = event.offsetX;
    canvas.onpointermove = event => this.point(event);
    canvas.onpointerup = canvas.onpointerleave = event => this.release(event);
    canvas.ondblclick = () => zoom.set(zoom.whole);
    addEventListener("resize", () => this.draw());
    zoom.charts.push(this);
    this.draw();
  }

  x(value) {
    const [low, high] = this.zoom.range;
    return this.left + (value - low) / (high - low) * this.width;
  }

  point(event) {
    const { offsetX: x, offsetY: y } = event;
    if (this.anchor !== undefined) {
      this.draw();
      this.box("#1f293330", this.anchor, 0, x - this.anchor, this.height);
    }
    const target = this.targets.findLast(t => x >= t.x && x <= t.x + t.width && y >= t.y && y <= t.y + t.height);
    tip.hidden = !target;
    tip.textContent = target?.text ?? "";
    tip.style.left = `${Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${event.clientY + 14}px`;
  }

  release(event) {
    const [low, high] = this.zoom.range, anchor = this.anchor;
    this.anchor = undefined;
    tip.hidden = true;
    if (anchor === undefined) return;
    const value = x => low + Math.min(Math.max((x - this.left) / this.width, 0), 1) * (high - low);
    const range = [value(Math.min(anchor, event.offsetX)), value(Math.max(anchor, event.offsetX))];
    const isDrag = Math.abs(anchor - event.offsetX) > 4 && range[1] - range[0] > Math.abs(high) * 1e-9;
    this.zoom.set(isDrag ? range : this.zoom.range);
  }

  box(fill, x, y, width, height) {
    this.pen.fillStyle = fill;
    this.pen.fillRect(x, y, width, height);
  }

  text(text, x, y, align, ink = "faint") {
    Object.assign(this.pen, { fillStyle: colour(ink), textAlign: align });
    this.pen.fillText(text, x, y, align === "right" ? x - 2 : undefined);
  }

  // Writes in the left margin.
  margin(text, y, ink) {
    this.text(text, this.left - 8, y, "right", ink);
  }

  // Draws without spilling into the margins.
  inside(draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.left, 0, this.width, this.height);
    this.pen.clip();
    draw();
    this.pen.restore();
  }

  draw() {
    const canvas = this.canvas, pen = this.pen = canvas.getContext("2d");
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = (this.height + AXIS) * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
    this.left = Math.min(120, canvas.clientWidth / 4);
    this.width = canvas.clientWidth - this.left - RIGHT;
    this.targets = [];
    this.paint(this);
    const [low, high] = this.zoom.range, rough = (high - low) / Math.max(2, this.width / 110);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough);
    for (let n = 0; n < 20; n++) {
      const tick = (Math.ceil(low / step) + n) * step, x = this.x(tick);
      if (!(x < this.left + this.width - 16)) break;
      this.box(colour("faint"), x, this.height, 1, 4);
      this.text(this.label(tick + 0), x, this.height + 13, "center");
    }
  }
}

function paintSlices(chart, track, top) {
  track.slices.forEach((slices, lane) => slices.forEach((shares, at) => {
    const edge = n => Math.round(chart.x(track.origin + n * track.sliceWidth));
    // The keeper reviews in the middle of its own tasks, so the shares can pass the whole.
    const whole = Math.max(100, shares.reduce((a, b) => a + b));
    let y = top(lane) + LANE - 4;
    shares.forEach((share, kind) => {
      const height = share / whole * (LANE - 4);
      chart.box(colour(SHARES[kind]), edge(at), y -= height, edge(at + 1) - edge(at), height);
    });
    const text = shares.map((share, kind) => `${Math.round(share / whole * 100)}% ${SHARES[kind]}`).join(", ");
    chart.targets.push({ x: edge(at), y: top(lane), width: edge(at + 1) - edge(at), height: LANE, text });
  }));
}

function paintSpans(chart, track, spans, top) {
  const unit = track.isSimulation ? "events" : "iterations";
  // Reviews go last, since they can lie inside tasks.
  for (const [work, lane, start, end, kept, lost] of spans.sort((a, b) => (a[0] === REVIEW) - (b[0] === REVIEW))) {
    const x = chart.x(start), full = chart.x(end) - x, y = top(lane), height = LANE - 4;
    const width = full > 4 ? full - 1 : full;
    const waste = work !== TASK ? 0 : kept === 0 ? height : height * lost / (kept + lost);
    chart.box(colour(["committed", "review", "plain"][work]), x, y + waste, width, height - waste);
    chart.box(colour("wasted"), x, y, width, waste);
    const what = [`${kept} ${unit} kept, ${lost} lost`, `review, ${kept} repaired`, `${kept} ${unit} plain`][work];
    chart.targets.push({ x, y, width: Math.max(width, 2), height, text: `${what}, ${(end - start).toFixed(1)} µs` });
  }
}

function paintWorkers(chart, track) {
  const order = track.lanes.toSorted((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const top = lane => order.indexOf(track.lanes[lane]) * LANE;
  track.lanes.forEach((name, lane) => {
    chart.margin(name, top(lane) + LANE / 2 - 2, "ink");
    chart.box(colour("ground"), chart.left, top(lane), chart.width, LANE - 4);
  });
  const [low, high] = chart.zoom.range;
  const spans = track.spans.filter(([, , start, end]) => end >= low && start <= high);
  const showsSpans = spans.length <= LEGIBLE_SPANS && high <= (track.cutAt ?? Infinity);
  chart.inside(() => {
    showsSpans ? paintSpans(chart, track, spans, top) : paintSlices(chart, track, top);
    for (let y = 0; track.cutAt !== null && y < chart.height; y += 8) {
      chart.box(colour("ink"), chart.x(track.cutAt), y, 1, 4);
    }
  });
}

function paintGvt(chart, track) {
  const [low, high] = chart.zoom.range, points = track.gvt;
  const near = points.filter((_, n) => (points[n + 1] ?? points[n])[0] >= low && (points[n - 1] ?? points[n])[0] <= high);
  const [least, most] = extent(near.map(([, gvt]) => gvt));
  const y = gvt => chart.height - 6 - (gvt - least) / (most - least) * (chart.height - 12);
  chart.box(colour("ground"), chart.left, 0, chart.width, chart.height);
  [least, most].forEach(gvt => chart.margin(amount(Number(gvt.toPrecision(7))), y(gvt)));
  chart.inside(() => {
    chart.pen.beginPath();
    near.forEach(([time, gvt]) => chart.pen.lineTo(chart.x(time), y(gvt)));
    Object.assign(chart.pen, { strokeStyle: colour("write"), lineWidth: 2 }).stroke();
  });
}

// A band for each object, which spans the places that were seen in it.
function bandsOf(track) {
  const points = track.accesses.concat(track.violations);
  let top = 0;
  return track.objects.map((name, object) => {
    const all = points.filter(p => p[0] === object).map(p => p[1]), places = all.filter(place => place !== null);
    // The whole value and the length share a row at the top.
    const head = places.length < all.length || !places.length ? ROW : 0;
    const height = head + (places.length ? Math.max(90, 240 / track.objects.length) : 0);
    top += height + 4;
    const seen = new Set(places);
    const keys = new Map(track.labels.filter(([owner, hash]) => owner === name && seen.has(hash)).map(label => label.slice(1)));
    return { name, keys, top: top - height - 4, head, height, range: places.length ? extent(places) : null };
  });
}

function paintSpaceTime(chart, track, bands) {
  const y = ({ top, head, height, range }, place) => place === null ? top + head / 2
    : top + height - 7 - (place - range[0]) / (range[1] - range[0]) * (height - head - 14);
  for (const band of bands) {
    chart.box(colour("ground"), chart.left, band.top, chart.width, band.height);
    const middle = band.top + (band.height + (band.range ? band.head : 0)) / 2;
    chart.margin(band.name, middle, "ink");
    if (band.head && band.range) chart.margin("whole or length", y(band, null));
    if (band.range?.[1] >= HASHES) chart.margin(band.keys.size ? "by key" : "by hash of key", middle + 15);
    else band.range?.forEach(place => chart.margin(amount(place), y(band, place)));
  }
  chart.inside(() => {
    const inks = [colour("read"), colour("write")];
    for (const [object, place, time, isWrite] of track.accesses.toSorted((a, b) => a[3] - b[3])) {
      const band = bands[object], cx = chart.x(time), cy = y(band, place), key = band.keys.get(place);
      chart.box(inks[isWrite], cx - 1, cy - 1, 2, 2);
      if (key) chart.targets.push({ x: cx - 4, y: cy - 4, width: 8, height: 8, text: `${band.name}: key ${key}` });
    }
    chart.pen.beginPath();
    for (const [object, place, time, what] of track.violations) {
      const cx = chart.x(time), cy = y(bands[object], place);
      for (const slope of [3, -3]) {
        chart.pen.moveTo(cx - 3, cy - slope);
        chart.pen.lineTo(cx + 3, cy + slope);
      }
      const text = `${bands[object].name}: ${what}, at virtual time ${amount(time)}`;
      chart.targets.push({ x: cx - 4, y: cy - 4, width: 8, height: 8, text });
    }
    Object.assign(chart.pen, { strokeStyle: colour("violation"), lineWidth: 1.3 }).stroke();
    for (const band of bands) {
      // Hashes rise towards the top. A key that has no room is left to its points.
      let free = Infinity;
      for (const [hash, key] of band.keys) {
        const cy = y(band, hash);
        if (cy > free) continue;
        chart.box("#ffffffd9", chart.left, cy - LABEL / 2, chart.pen.measureText(key).width + 8, LABEL);
        chart.text(key, chart.left + 4, cy, "left", "ink");
        free = cy - LABEL;
      }
    }
  });
}

function show(main, track) {
  const section = add(main, "section");
  add(add(section, "h2", `${track.name} `), "small", track.place);
  const sums = track.cutAt === null ? "" : " Past the dashed line, work is shown as sums over slices of time.";
  if (track.cuts) add(section, "p", track.cuts + sums, "cut");
  const times = track.spans.flatMap(span => span.slice(2, 4)).concat(track.gvt.map(([time]) => time));
  const clock = new Zoom(extent(times));
  if (!track.isSimulation) track.gvt.unshift([clock.whole[0], 0]);
  const keys = [["committed", "committed"], ["wasted", "wasted"], ["review", "review and repair"], ["plain", "plain"]];
  const charts = [
    new Chart(section, {
      title: "Workers over time", keys: keys.filter(([name]) => name !== "review" || !track.isSimulation),
      height: track.lanes.length * LANE, zoom: clock, label: milliseconds, paint: chart => paintWorkers(chart, track),
    }),
    new Chart(section, {
      title: `Global virtual time (GVT)${track.isSimulation ? "" : ", in iterations"}`, keys: [],
      height: 90, zoom: clock, label: milliseconds, paint: chart => paintGvt(chart, track),
    }),
  ];
  const bands = bandsOf(track), last = bands.at(-1);
  if (!last) {
    add(section, "p", "No space-time diagram: nothing that ran was tracked.", "hint");
    return charts;
  }
  const marks = track.isSimulation ? [["write", "event"], ["violation", "rollback"]]
    : [["read", "read"], ["write", "write"], ["violation", "violation"]];
  const [first, end] = extent(track.accesses.concat(track.violations).map(point => point[2]));
  const margin = (end - first) / 200;
  return charts.concat(new Chart(section, {
    title: "Space-time: objects against virtual time", keys: marks, height: last.top + last.height,
    zoom: new Zoom([first - margin, end + margin]),
    label: amount, paint: chart => paintSpaceTime(chart, track, bands),
  }));
}

const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");
const header = document.querySelector("header");
add(header, "h2", data.summary);
for (const [heading, advice] of data.findings) {
  add(header, "h3", heading);
  advice.forEach(text => add(header, "p", text));
}
if (data.cuts) add(main, "p", data.cuts, "cut");
const charts = data.tracks.map(track => show(main, track));
// A scroll bar may have appeared since the first were drawn.
charts.flat().forEach(chart => chart.draw());
