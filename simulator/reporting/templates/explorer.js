// Ties the pickers and the ranking's rows to the charts.
const combinations = JSON.parse(document.getElementById("combinations").textContent);
const shelf = JSON.parse(document.getElementById("shelf").textContent);
const keyPickers = [...document.querySelectorAll("select.key")];
const unitPicker = document.getElementById("pick-unit");
const lanePicker = document.getElementById("pick-lane");
const caseNames = JSON.parse(document.getElementById("case_names").textContent);
const inWords = (name, level) => (level === 0 ? caseNames[name] : name);
const rows = [...document.querySelectorAll("tr[data-row]")];
const counted = (words, count) => words.replace("{count}", count.toLocaleString(document.documentElement.lang));
let chosen = combinations[0];

// Undoes Shelf.put of packing.py.
function chartAt(place) {
  const [frame, x, ...numbers] = shelf[place], { series } = shelf[frame];
  return unpackedChart({ ...shelf[frame], x, series: series.map((each, i) => ({ ...each, ...numbers[i] })) }, (at) => shelf[at]);
}

const drawShelved = (id, places) => drawAll(document.getElementById(id), places.map(chartAt), chosenMoney());

// Past its first three lines, a cell opens on a click.
function fillCell(cell, text) {
  const lines = text.split("\n");
  cell.append(lines.slice(0, 3).join("\n"));
  if (lines.length <= 3) return;
  const details = element(cell, "details");
  element(details, "summary", {}, counted(WORDS.more_held, lines.length - 3));
  details.append(lines.slice(3).join("\n"));
}

function showTable(id, places, money) {
  const holder = document.getElementById(id), table = holder.querySelector("table");
  holder.hidden = !places;
  table.replaceChildren();
  if (!places) return;
  const head = element(element(table, "thead"), "tr"), body = element(table, "tbody");
  const columns = shelf[places[0]].map(({ heading, unit, decimals, ...attributes }) => {
    const shown = unit === "R$" ? money : { unit, factor: 1 };
    makeSortable(element(head, "th", attributes, shown.unit ? `${heading} (${shown.unit})` : heading));
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
    const format = new Intl.NumberFormat(document.documentElement.lang, digits);
    return (line, value) => fillCell(element(line, "td", attributes), typeof value === "number" ? format.format(value * shown.factor) : (value ?? "–"));
  });
  for (const values of shelf[places[1]]) {
    const line = element(body, "tr");
    values.forEach((value, i) => columns[i](line, value));
  }
  pinNames(table);
}

const chosenMoney = () => (unitPicker.value === "bp" ? { unit: WORDS.bp, factor: chosen.bp } : REAIS);

// The same lane stays chosen from one combination to the next, where both kept it.
function showLanes() {
  const lanes = (chosen.lanes ?? []).toSorted((a, b) => a[0] - b[0]), before = lanePicker.value;
  document.getElementById("lane").hidden = !lanes.length;
  document.getElementById("lane-choice").hidden = chosen.count === 1;
  lanePicker.replaceChildren(...lanes.map(([number, label]) => new Option(label, number, false, String(number) === before)));
  const more = (chosen.kept ?? 0) - lanes.length;
  document.getElementById("lanes-left-out").textContent = more ? counted(WORDS.lanes_left_out, more) : "";
  drawLane();
}

function drawLane() {
  const [, , charts = [], members] = chosen.lanes?.find(([number]) => String(number) === lanePicker.value) ?? [];
  showTable("lane-members", chosen.count > 1 && members, chosenMoney());
  drawShelved("lane-charts", charts);
}

function show(combination) {
  if (!combination) return;
  chosen = combination;
  keyPickers.forEach((picker, level) => {
    const siblings = combinations.filter(({ key }) => key.slice(0, level).every((name, i) => name === chosen.key[i]));
    const names = [...new Set(siblings.map(({ key }) => key[level]))];
    picker.replaceChildren(...names.map((name) => new Option(inWords(name, level), name, false, name === chosen.key[level])));
  });
  for (const row of rows) row.classList.toggle("chosen", combinations[row.dataset.row] === chosen);

  unitPicker.disabled = chosen.bp === null;
  if (unitPicker.disabled) unitPicker.value = "R$";
  drawShelved("charts", chosen.charts);
  for (const id of ["members", "worst"]) showTable(id, chosen[id], chosenMoney());
  const among = chosen.kept < chosen.count ? counted(counted(WORDS.among_kept, chosen.kept), chosen.count) : "";
  document.getElementById("worst-among").textContent = among;
  showLanes();
  document.getElementById("no-charts").hidden = chosen.charts.length > 0;
  const name = chosen.key.map(inWords).filter((_, level) => !keyPickers[level].parentNode.hidden).join(" · ");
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
    keyPickers.at(-1).focus({ preventScroll: true });
    document.getElementById("detail").scrollIntoView();
  });

  // Tab stops once in each table, and the arrows move within it.
  row.tabIndex = row.sectionRowIndex ? -1 : 0;
  row.addEventListener("focus", () => [...row.parentNode.rows].forEach((each) => (each.tabIndex = each === row ? 0 : -1)));
  row.addEventListener("keydown", (event) => {
    const to = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling }[event.key];
    if (to || event.key === "Enter" || event.key === " ") event.preventDefault();
    if (event.key === "Enter" || event.key === " ") row.click();
    to?.focus();
  });
}
lanePicker.addEventListener("change", drawLane);

atEachWidth(() => show(chosen));
