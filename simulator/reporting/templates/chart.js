// Draws a Chart of charts.py as SVG. Text enters the page only through textContent.
"use strict";

function element(parent, tag, attributes = {}, text = "") {
  const isSvg = tag === "svg" || parent instanceof SVGElement;
  const node = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

const DAY = 86400000; // ms; dates arrive as days since 1970
const WORDS = JSON.parse(document.getElementById("words").textContent);
const IN_ENGLISH = document.documentElement.lang === "en";

// Undoes _rounded of packing.py.
function unpacked([decimals, ...steps]) {
  let units = 0;
  return Object.assign(steps.map((step) => (step === null ? null : (units += step) / 10 ** decimals)), { decimals });
}

// `numbers` finds an array from what the chart has in its place.
function unpackedChart(packed, numbers = (array) => array) {
  const chart = structuredClone(packed);
  for (const part of [chart, ...chart.series]) {
    for (const name of ["x", "y", "upper"]) if (name in part) part[name] = unpacked(numbers(part[name]));
  }
  return chart;
}

// The year, the month and the day, or the first `parts` of them.
function dateText(day, parts = 3) {
  const fields = new Date(day * DAY).toISOString().slice(0, 10).split("-").slice(0, parts);
  return IN_ENGLISH ? fields.join("-") : fields.reverse().join("/");
}

// The name of index i stands at x = i.
function makeCategoryAxis(axis, names) {
  const share = (value) => (value + 0.5) / names.length;
  const title = axis.unit ? `${axis.label} (${axis.unit})` : axis.label;
  return { ticks: names.map((text, i) => ({ value: i, text })), share, title };
}

// Ticks on whole days, or over a longer span on the first days of months or years.
function makeDateAxis(axis, values, tickCount) {
  const finite = values.filter((value) => value !== null);
  let low = Math.min(...finite), high = Math.max(...finite);
  if (high === low) [low, high] = [low - 1, high + 1];
  const rough = (high - low) / tickCount;
  const days = [1, 2, 7, 14].find((step) => step >= rough);
  const months = [1, 2, 3, 6, 12, 24, 60].find((step) => step * 30.5 >= rough) ?? 120;
  const ticks = [];
  for (let day = Math.ceil(low); day <= high; day++) {
    const date = new Date(day * DAY), month = date.getUTCFullYear() * 12 + date.getUTCMonth();
    const due = days ? (day - Math.ceil(low)) % days === 0 : date.getUTCDate() === 1 && month % months === 0;
    if (due) ticks.push({ value: day, text: dateText(day, days ? 3 : months < 12 ? 2 : 1) });
  }
  return { ticks, share: (value) => (value - low) / (high - low), title: axis.label };
}

// Round ticks over `values`, in the unit shown. `money` is {unit, factor}: what R$ amounts are shown in.
function makeAxis(axis, values, money, tickCount, reachTicks) {
  const { unit, factor } = axis.unit === "R$" ? money : { unit: axis.unit, factor: 1 };
  const finite = values.filter((value) => value !== null);
  let [low, high] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 0];
  const least = axis.unit === "R$" ? 0.01 : Math.max(1e-9, 1e-4 * Math.abs(high)); // a smaller range is no move, and zooming in would make it one
  if (high - low < least) [low, high] = Math.abs(high) < 0.01 ? [low - 0.01, high + 0.01] : [Math.min(0, 1.2 * low), Math.max(0, 1.2 * high)];
  [low, high] = [low * factor, high * factor];
  const rough = Math.max((high - low) / tickCount, factor === 1 && high - low >= 1 && finite.every(Number.isInteger) ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.8);
  if (reachTicks) [low, high] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
  const [size, suffix] = unit !== "R$" ? [1, ""] : step >= 1e6 ? [1e6, ` ${WORDS.million}`] : step >= 1e4 ? [1e3, ` ${WORDS.thousand}`] : [1, ""];
  const digits = Math.min(20, Math.max(0, -Math.floor(Math.log10(step / size) + 1e-9)));
  const format = new Intl.NumberFormat(document.documentElement.lang, {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
  const ticks = [];
  for (let i = Math.ceil(low / step - 1e-9); i <= high / step + 1e-9; i++) {
    ticks.push({ value: (i * step) / factor, text: format.format((i * step) / size || 0) });
  }
  const share = (value) => (value * factor - low) / (high - low);
  const units = `${unit}${suffix}`.trim();
  return { ticks, share, title: units ? `${axis.label} (${units})` : axis.label };
}

function paint(series) {
  if (series.marker) return { fill: "none", stroke: series.colour, "stroke-width": 1.5 };
  if (series.kind !== "line") return { fill: series.colour, "fill-opacity": series.opacity };
  const dash = series.dash.join(" ") || "none";
  return { fill: "none", stroke: series.colour, "stroke-width": 2, "stroke-linejoin": "round", "stroke-dasharray": dash };
}

const dot = (point, r) => `M${point}m${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;

// A point as a dot; or, where it is singled out, as a ring or a square.
const mark = (point, { marker }) => (marker === "s" ? `M${point}m-5,-5h10v10h-10z` : dot(point, marker ? 7 : 3.5));

function outline(series, xs, x, y, gap) {
  const points = (values) => values.flatMap((value, i) => (value === null ? [] : [`${x(xs[i])},${y(value)}`]));
  if (series.kind === "points") return points(series.y).map((point) => mark(point, series)).join("");
  if (series.kind === "line") {
    const known = (i) => (series.y[i] ?? null) !== null;
    const step = (point, i) => (known(i - 1) ? `L${point}` : known(i + 1) ? `M${point}` : dot(point, 1.5));
    return series.y.map((value, i) => (known(i) ? step(`${x(xs[i])},${y(value)}`, i) : "")).join("");
  }
  if (series.kind === "band") {
    const stretches = [[]]; // a gap in the data is a gap in the band
    series.y.forEach((value, i) => (value === null || series.upper[i] === null ? stretches.push([]) : stretches.at(-1).push(i)));
    const edge = (values, stretch) => stretch.map((i) => `${x(xs[i])},${y(values[i])}`);
    const area = (stretch) => `M${[...edge(series.y, stretch), ...edge(series.upper, stretch).reverse()].join("L")}Z`;
    return stretches.filter((stretch) => stretch.length).map(area).join("");
  }
  const bar = (value, i) => {
    const margin = gap * (x(xs[i + 1]) - x(xs[i])), left = x(xs[i]) + margin, right = x(xs[i + 1]) - margin;
    const from = y(series.upper ? series.upper[i] : 0);
    const to = series.upper && Math.abs(y(value) - from) < 1 ? from - 1 : y(value); // a small step still shows
    return `M${left},${from}V${to}H${right}V${from}Z`;
  };
  return series.y.map((value, i) => (value === null ? "" : bar(value, i))).join("");
}

function drawLegend(figure, chart) {
  const legend = element(figure, "div", { class: "legend" });
  for (const series of chart.series.filter(({ name }) => name)) {
    const entry = element(legend, "span");
    const swatch = element(entry, "svg", { width: 24, height: 10 });
    element(swatch, "path", { d: { line: "M0,5H24", points: mark("12,5", series) }[series.kind] ?? "M0,0H24V10H0Z", ...paint(series) });
    entry.append(series.name);
  }
}

const LETTER = 6.8, LONGEST = 22; // a letter's width in px, and the letters of a slanted name

function wrapped(text, room) {
  const lines = [];
  for (const word of text.split(" ")) {
    if (lines.length && lines.at(-1).length + 1 + word.length <= room) lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines;
}

// Categories run down the page, each named above its bar, and values run across.
function drawSideways(figure, chart, money, heights) {
  const width = Math.max(figure.clientWidth, 280), names = chart.categories, row = names.length > 6 ? 32 : width < 500 ? 38 : 50;
  const across = makeAxis(chart.y_axis, heights, money, Math.min(width / 80, 8), true);
  const bottom = row * names.length + 6, left = 22, right = width - 22, svg = emptyPlot(figure, chart, width, bottom + 42);
  const x = (place) => row * (place + 0.5) + 9, y = (value) => left + across.share(value) * (right - left);
  for (const tick of across.ticks) {
    element(svg, "path", { class: tick.value === 0 ? "zero" : "grid", d: `M${y(tick.value)},0V${bottom}` });
    element(svg, "text", { x: y(tick.value), y: bottom + 16, "text-anchor": "middle" }, tick.text);
  }
  element(svg, "text", { x: width / 2, y: bottom + 36, "text-anchor": "middle" }, across.title);
  names.forEach((name, i) => element(svg, "text", { class: "row-name", x: 0, y: x(i - 0.25) - 4 }, name));
  const plot = element(svg, "g", { transform: "matrix(0 1 1 0 0 0)" }); // swaps x and y
  for (const series of chart.series) element(plot, "path", { d: outline(series, series.x ?? chart.x, x, y, 0.28), ...paint(series) });
  offerValues(figure, svg, chart, money, { plot, x, y, top: left, bottom: right, width: Infinity });
}

function emptyPlot(figure, chart, width, height) {
  return element(figure, "svg", { class: "plot", viewBox: `0 0 ${width} ${height}`, role: "img", tabindex: 0, "aria-label": `${chart.title}. ${WORDS.keys}` });
}

// Names each labelled point, in the first free place around it. The readout has any that find none.
function drawLabels(svg, chart, { x, y, width }) {
  const taken = [];
  for (const series of chart.series) {
    series.labels?.forEach((text, i) => {
      const [across, up] = [x(series.x[i]), y(series.y[i])], length = text.length * LETTER;
      const places = [-8, 16, -20, 28].flatMap((drop) => [across + 3, across - 3 - length].map((from) => ({ from, to: from + length, y: up + drop })));
      const clashes = (box) => taken.some((each) => Math.abs(each.y - box.y) < 12 && each.from < box.to && box.from < each.to);
      const box = places.find((each) => each.from > 0 && each.to < width && !clashes(each));
      if (!box || taken.some((each) => each.text === text && Math.hypot(each.from - across, each.y - up) < 40)) return;
      taken.push({ ...box, text });
      element(svg, "text", { class: "name", x: box.from, y: box.y }, text);
    });
  }
}

function drawChart(parent, chart, money) {
  const figure = element(parent, "figure");
  element(figure, "figcaption", {}, chart.title);
  element(figure, "p", { class: "note" }, chart.note);
  drawLegend(figure, chart);
  const heights = chart.series.flatMap((series) => [...series.y, ...(series.upper ?? [])]);
  if (chart.y_axis.unit === "R$" || chart.series.some(({ kind }) => kind === "bars")) heights.push(0);
  (chart.is_sideways ? drawSideways : drawUpright)(figure, chart, money, heights);
}

function drawUpright(figure, chart, money, heights) {
  const width = Math.max(figure.clientWidth, 280), names = chart.categories?.length ? chart.categories : null;
  const room = names ? (width - 100) / names.length / LETTER : Infinity; // letters under each slot
  const slanted = names?.some((name) => name.split(" ").some((word) => word.length > room) || wrapped(name, room).length > 3);
  const below = !names ? 0 : slanted ? 4 * Math.min(Math.max(...names.map((name) => name.length)), LONGEST) : 14 * Math.max(...names.map((name) => wrapped(name, room).length - 1));
  const height = (width < 500 ? 250 : 300) + (slanted ? below : 0);
  const xs = chart.series.flatMap((series) => series.x ?? chart.x);
  const across = names ? makeCategoryAxis(chart.x_axis, names)
    : chart.dates ? makeDateAxis(chart.x_axis, xs, width / 110) : makeAxis(chart.x_axis, xs, money, width / 100, false);
  const up = makeAxis(chart.y_axis, heights, money, 6, true);
  const left = 32 + 7 * Math.max(...up.ticks.map((tick) => tick.text.length));
  const right = width - (chart.dates ? 36 : 24), top = 12, bottom = height - 44 - below;
  const x = (value) => left + across.share(value) * (right - left);
  const y = (value) => bottom - up.share(value) * (bottom - top);

  const svg = emptyPlot(figure, chart, width, height);
  const label = (attributes, text) => element(svg, "text", { "text-anchor": "middle", ...attributes }, text);
  const rule = (tick, d) => element(svg, "path", { class: tick.value === 0 ? "zero" : "grid", d });
  const every = slanted ? Math.ceil((18 * names.length) / (right - left)) : 1;
  for (const tick of across.ticks.filter((_, i) => i % every === 0)) {
    if (!names) rule(tick, `M${x(tick.value)},${top}V${bottom + 4}`);
    if (slanted) {
      const text = tick.text.length > LONGEST ? `…${tick.text.slice(1 - LONGEST)}` : tick.text;
      label({ class: "name", "text-anchor": "end", transform: `translate(${x(tick.value) + 4} ${bottom + 12}) rotate(-45)` }, text);
    } else {
      wrapped(tick.text, room).forEach((line, i) => label({ class: names ? "name" : "", x: x(tick.value), y: bottom + 18 + 14 * i }, line));
    }
  }
  for (const tick of up.ticks) {
    rule(tick, `M${left},${y(tick.value)}H${right}`);
    label({ x: left - 7, y: y(tick.value) + 4, "text-anchor": "end" }, tick.text);
  }
  label({ x: (left + right) / 2, y: height - 6 }, across.title);
  label({ transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, up.title);
  for (const series of chart.series) {
    element(svg, "path", { d: outline(series, series.x ?? chart.x, x, y, names ? 0.14 : 0.04), ...paint(series) });
  }
  drawLabels(svg, chart, { x, y, width });
  offerValues(figure, svg, chart, money, { plot: svg, x, y, top, bottom, width });
}
