// Draws the chart that each section's own picker names.
for (const holder of document.querySelectorAll(".picked-chart")) {
  const picker = holder.parentNode.querySelector("select");
  const charts = JSON.parse(holder.nextElementSibling.textContent);
  const draw = () => {
    holder.replaceChildren();
    drawChart(holder, unpackedChart(charts[picker.selectedIndex]), { unit: "R$", factor: 1 });
  };
  picker.addEventListener("change", draw);
  window.addEventListener("resize", draw);
  draw();
}
