// A heading's button sorts its table; a second one reverses it. Empty cells stay last.
const byName = new Intl.Collator(document.documentElement.lang, { numeric: true }).compare;

// A cell's first figure or date as a number, or null if it has none.
function figureIn(cell) {
  const text = cell.firstChild?.textContent ?? "";
  const date = text.match(/^\d{4}-\d\d-\d\d/)?.[0].split("-") ?? text.match(/^\d\d\/\d\d\/\d{4}/)?.[0].split("/").reverse();
  if (date) return Number(date.join(""));
  const figure = text.match(/-?\d[\d.,]*/)?.[0];
  if (!figure) return null;
  return Number(IN_ENGLISH ? figure.replaceAll(",", "") : figure.replaceAll(".", "").replace(",", "."));
}

function sortBy(heading) {
  const table = heading.closest("table"), sign = heading.ariaSort === "ascending" ? -1 : 1;
  const named = heading.classList.contains("name");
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
  element(heading, "button", { type: "button" }, text);
  heading.addEventListener("click", () => sortBy(heading));
}

document.querySelectorAll("thead th").forEach(makeSortable);
