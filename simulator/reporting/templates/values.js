// A chart's values, under the pointer or by the arrow keys.

// No more decimals are shown than the page holds, or than an amount in R$ has.
function valueText(value, decimals, axis, money) {
  const { unit, factor } = axis.unit === "R$" ? money : { unit: axis.unit, factor: 1 };
  const inReais = unit === "R$", digits = inReais ? Math.min(decimals, 2) : Math.max(0, Math.min(decimals - Math.floor(Math.log10(factor)), 4));
  const options = { minimumFractionDigits: inReais ? digits : 0, maximumFractionDigits: digits, signDisplay: "negative" };
  const text = new Intl.NumberFormat(document.documentElement.lang, options).format(value * factor);
  return inReais ? `R$\u00a0${text}` : `${text} ${unit}`.trim();
}

// The places that can be read, from left to right: each has an x, a heading and a line for each series there.
function stopsOf(chart, money) {
  const stops = new Map();
  for (const series of chart.series) {
    const xs = series.x ?? chart.x, { y, upper } = series;
    const across = (value) => (chart.dates ? dateText(value) : valueText(value, xs.decimals, chart.x_axis, money));
    const up = (value) => valueText(value, Math.min(y.decimals, upper?.decimals ?? Infinity), chart.y_axis, money);
    y.forEach((value, i) => {
      if (value === null) return;
      const bars = series.kind === "bars", at = bars ? (xs[i] + xs[i + 1]) / 2 : xs[i];
      const heading = chart.categories?.[Math.round(at)] ?? (bars ? `${across(xs[i])} … ${across(xs[i + 1])}` : across(at));
      const text = !upper ? up(value) : series.sign ? up(series.sign * (upper[i] - value)) : `${up(value)} … ${up(upper[i])}`;
      const own = series.labels
        ? { at, y: value, heading: `${series.name}: ${series.labels[i]}`, lines: [`${chart.x_axis.label}: ${heading}`] }
        : { at, heading, lines: [] };
      const key = series.labels ? stops.size : at;
      if (!stops.has(key)) stops.set(key, own);
      const name = series.labels ? chart.y_axis.label : series.name;
      stops.get(key).lines.push(name === heading ? text : `${name}: ${text}`);
    });
  }
  return [...stops.values()].sort((a, b) => a.at - b.at);
}

function offerValues(figure, svg, chart, money, { plot, x, y, top, bottom, width }) {
  const cursor = element(plot, "path", { class: "cursor" }), readout = element(figure, "div", { class: "readout", role: "status" });
  let made, current = -1;
  const stops = () => (made ??= stopsOf(chart, money));

  function read(number) {
    const stop = stops()[(current = Math.max(0, Math.min(number, stops().length - 1)))];
    if (!stop) return;
    cursor.setAttribute("d", "y" in stop ? dot(`${x(stop.at)},${y(stop.y)}`, 7) : `M${x(stop.at)},${top}V${bottom}`);
    readout.replaceChildren();
    element(readout, "b", {}, stop.heading);
    for (const line of stop.lines) element(readout, "div", {}, line);
    readout.classList.toggle("left", x(stop.at) > width / 2);
    readout.style.top = `${svg.getBoundingClientRect().top - figure.getBoundingClientRect().top}px`;
  }

  function clear() {
    cursor.removeAttribute("d");
    readout.replaceChildren();
  }

  function point(event) {
    const { x: across, y: up } = new DOMPoint(event.clientX, event.clientY).matrixTransform(plot.getScreenCTM().inverse());
    const distances = stops().map((stop) => Math.hypot(x(stop.at) - across, "y" in stop ? y(stop.y) - up : 0));
    read(distances.indexOf(Math.min(...distances)));
  }

  for (const name of ["pointermove", "pointerdown"]) svg.addEventListener(name, point);
  svg.addEventListener("pointerleave", () => document.activeElement === svg || clear());
  svg.addEventListener("focus", () => read(current < 0 ? Infinity : current));
  svg.addEventListener("blur", clear);
  svg.addEventListener("keydown", (event) => {
    const to = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: Infinity }[event.key];
    if (event.key === "Escape") clear();
    if (to === undefined) return;
    event.preventDefault();
    read(to);
  });
}
