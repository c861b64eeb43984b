// Draws each block of charts at the page's width, and unfolds the page for printing.
const REAIS = { unit: "R$", factor: 1 };

function drawAll(holder, charts, money) {
  holder.style.minHeight = `${holder.offsetHeight}px`; // or the page would jump while it is empty
  holder.replaceChildren();
  for (const chart of charts) drawChart(holder, chart, money);
  holder.style.minHeight = "";
}

// Calls `draw` now, and whenever the width changes. A phone also resizes as its address bar slides.
function atEachWidth(draw) {
  let drawnWidth;
  function drawIfChanged() {
    if (window.innerWidth === drawnWidth) return;
    drawnWidth = window.innerWidth;
    draw();
  }
  window.addEventListener("resize", drawIfChanged);
  drawIfChanged();
}

for (const plots of document.querySelectorAll(".plots")) {
  const picker = plots.querySelector("select"), holder = plots.querySelector(".charts");
  const charts = JSON.parse(plots.querySelector("script").textContent).map((chart) => unpackedChart(chart));
  const draw = () => drawAll(holder, picker ? [charts[picker.selectedIndex]] : charts, REAIS);
  holder.classList.toggle("single", Boolean(picker) || charts.length === 1);
  picker?.addEventListener("change", draw);
  atEachWidth(draw);
}

let unfolded = [];
window.addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details.printed:not([open])")];
  for (const details of unfolded) details.open = true;
});
window.addEventListener("afterprint", () => unfolded.forEach((details) => (details.open = false)));
