// Ties the pickers and the ranking's rows to the charts.
const combinations = JSON.parse(document.getElementById("combinations").textContent);
const shelf = JSON.parse(document.getElementById("shelf").textContent);
const keyPickers = [...document.querySelectorAll("select.key")];
const unitPicker = document.getElementById("pick-unit");
const rows = [...document.querySelectorAll("tr[data-row]")];
const REAIS = { unit: "R$", factor: 1 };
let chosen = combinations[0];

// Undoes Shelf.put of embedding.py.
function chartAt(place) {
  const [frame, x, ...numbers] = shelf[place], chart = structuredClone(shelf[frame]);
  chart.x = shelf[x];
  chart.series.forEach((series, i) => Object.entries(numbers[i]).forEach(([name, at]) => (series[name] = shelf[at])));
  return chart;
}

function drawAll(id, places, money) {
  const holder = document.getElementById(id);
  if (!holder) return;
  holder.style.minHeight = `${holder.offsetHeight}px`; // or the page would jump while it is empty
  holder.replaceChildren();
  for (const place of places) drawChart(holder, chartAt(place), money);
  holder.style.minHeight = "";
}

function showWorstDays(days, money) {
  const holder = document.getElementById("worst"), table = holder.querySelector("table");
  holder.hidden = !days;
  table.replaceChildren();
  if (!days) return;
  const head = element(element(table, "thead"), "tr"), body = element(table, "tbody");
  const columns = shelf[days.columns].map(({ heading, unit, decimals }) => {
    const shown = unit === "R$" ? money : { unit, factor: 1 };
    element(head, "th", { tabindex: 0 }, shown.unit ? `${heading} (${shown.unit})` : heading);
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
    const format = new Intl.NumberFormat(document.documentElement.lang, digits);
    return (value) => (typeof value === "number" ? format.format(value * shown.factor) : (value ?? "–"));
  });
  for (const day of days.rows) {
    const line = element(body, "tr");
    day.forEach((value, i) => element(line, "td", {}, columns[i](value)));
  }
}

function show(combination) {
  if (!combination) return;
  chosen = combination;
  keyPickers.forEach((picker, level) => {
    const siblings = combinations.filter(({ key }) => key.slice(0, level).every((name, i) => name === chosen.key[i]));
    const names = [...new Set(siblings.map(({ key }) => key[level]))];
    picker.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen.key[level])));
  });
  for (const row of rows) row.classList.toggle("chosen", combinations[row.dataset.row] === chosen);

  unitPicker.disabled = chosen.bp === null;
  if (unitPicker.disabled) unitPicker.value = "R$";
  const money = unitPicker.value === "bp" ? { unit: WORDS.bp, factor: chosen.bp } : REAIS;
  drawAll("charts", chosen.charts, money);
  showWorstDays(chosen.worst, money);
  document.getElementById("no-charts").hidden = chosen.charts.length > 0;
  const name = chosen.key.filter((_, level) => !keyPickers[level].parentNode.hidden).join(" · ");
  document.getElementById("chosen-name").textContent = name;
  document.dispatchEvent(new CustomEvent("chosen", { detail: { row: combinations.indexOf(chosen), name } }));
}

// Honours the pickers from left to right, as far as such a combination exists.
function picked() {
  return keyPickers.reduce((candidates, picker, level) => {
    const matching = candidates.filter(({ key }) => key[level] === picker.value);
    return matching.length ? matching : candidates;
  }, combinations)[0];
}

for (const picker of [...keyPickers, unitPicker]) picker.addEventListener("change", () => show(picked()));
for (const row of rows) {
  row.addEventListener("click", () => {
    show(combinations[row.dataset.row]);
    document.getElementById("detail").scrollIntoView({ behavior: "smooth" });
  });
  row.addEventListener("keydown", (event) => event.key === "Enter" && row.click());
}

let drawnWidth;
function drawPage() {
  if (window.innerWidth === drawnWidth) return;
  drawnWidth = window.innerWidth;
  show(chosen);
  for (const holder of document.querySelectorAll("[data-charts]")) drawAll(holder.id, JSON.parse(holder.dataset.charts), REAIS);
}
window.addEventListener("resize", drawPage);
drawPage();

// Paper cannot be unfolded.
let unfolded = [];
window.addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details.printed:not([open])")];
  for (const details of unfolded) details.open = true;
});
window.addEventListener("afterprint", () => unfolded.forEach((details) => (details.open = false)));
