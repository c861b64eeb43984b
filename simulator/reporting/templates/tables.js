// Tables: sorting by a heading's button, with empty cells last; long ones that unfold; and names that stay in sight.
const byName = new Intl.Collator(document.documentElement.lang, { numeric: true }).compare;

// A cell's first figure or date as a number, or null if it has none.
function figureIn(cell) {
  if ("figure" in cell.dataset) return Number.isNaN(Number(cell.dataset.figure)) ? null : Number(cell.dataset.figure);
  const text = cell.firstChild?.textContent ?? "";
  const date = text.match(/^\d{4}-\d\d-\d\d/)?.[0].split("-") ?? text.match(/^\d\d\/\d\d\/\d{4}/)?.[0].split("/").reverse();
  if (date) return Number(date.join(""));
  const figure = text.match(/-?\d[\d.,]*/)?.[0];
  if (!figure) return null;
  return Number(IN_ENGLISH ? figure.replaceAll(",", "") : figure.replaceAll(".", "").replace(",", "."));
}

function sortBy(heading) {
  const table = heading.closest("table"), sign = heading.ariaSort === "ascending" ? -1 : 1;
  const named = heading.classList.contains("name") && !("byFigure" in heading.dataset);
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: named ? cell.textContent : figureIn(cell) };
  });
  keyed.sort((a, b) => (a.key === null) - (b.key === null) || sign * (named ? byName(a.key, b.key) : a.key - b.key));
  table.tBodies[0].append(...keyed.map(({ row }) => row));
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

function makeSortable(heading) {
  const text = heading.textContent;
  heading.replaceChildren();
  heading.dataset.text = text; // for print, where a button's text is not repeated on later pages
  element(heading, "button", { type: "button" }, text);
  heading.addEventListener("click", () => sortBy(heading));
}

// On a phone, the names that lead a row share one pinned cell, so that an amount shows beside them.
function pinNames(table) {
  const rows = [...table.rows], body = rows.slice(1);
  const isName = (cell) => cell.textContent === "#" || (cell.classList.contains("name") && !body.some((row) => row.cells[cell.cellIndex].querySelector("small")));
  const count = [...rows[0].cells].findIndex((cell) => !isName(cell));
  const leading = [...Array(Math.max(count, 0)).keys()], named = leading.filter((i) => rows[0].cells[i].classList.contains("name"));
  const varying = named.filter((i) => body.some((row) => row.cells[i].textContent !== body[0].cells[i].textContent));
  const shown = varying.length ? varying : named.slice(-2);
  const pinned = shown.find((i) => body.every((row) => row.cells[i].textContent)) ?? named[0] ?? 0;
  const others = shown.filter((i) => i !== pinned);
  for (const row of rows) {
    for (const i of leading) row.cells[i].classList.toggle("folded", i !== pinned);
    row.cells[pinned].classList.add("pinned");
    row.cells[pinned].dataset.others = others.map((i) => row.cells[i].textContent).filter(Boolean).join(" · ");
  }
}

document.querySelectorAll("thead th").forEach(makeSortable);
document.querySelectorAll("table:has(thead)").forEach(pinNames);
for (const button of document.querySelectorAll(".unfold")) {
  button.addEventListener("click", () => {
    button.closest(".block").querySelector(".long").classList.remove("long");
    button.remove();
  });
}
