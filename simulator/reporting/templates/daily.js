// Unpacks the tables of daily.py, and shows that of the chosen combination.
const days = JSON.parse(document.getElementById("days").textContent);

function dailyTexts([, decimals, column]) {
  const digits = { minimumFractionDigits: decimals ?? 0, maximumFractionDigits: decimals ?? 0 };
  const format = new Intl.NumberFormat(document.documentElement.lang, digits);
  let units = 0;
  return days.columns[column].split(",").map((step) => {
    if (step === "") return "–";
    units += Number(step);
    return decimals === null ? dateText(units) : format.format(units / 10 ** decimals);
  });
}

document.addEventListener("chosen", ({ detail: { row, name } }) => {
  const section = document.getElementById("daily"), table = section.querySelector("table"), columns = days.tables[row];
  section.querySelector(".chosen").textContent = name;
  section.querySelector(".absent").hidden = Boolean(columns);
  table.replaceChildren();
  if (!columns) return;
  const head = element(element(table, "thead"), "tr"), body = element(table, "tbody"), texts = columns.map(dailyTexts);
  for (const [heading] of columns) makeSortable(element(head, "th", {}, heading));
  texts[0].forEach((_, day) => {
    const line = element(body, "tr");
    for (const column of texts) element(line, "td", {}, column[day]);
  });
  pinNames(table);
});
