"use strict";

// Charts

const charts = [...document.querySelectorAll("figure.chart")].map((figure) => ({
  plot: figure.querySelector(".plot"),
  choice: figure.querySelector("select.views"),
  views: figure.querySelector("script").textContent,
}));

function draw(chart) {
  const { plot, choice, views } = chart;
  chart.drawnView = choice ? choice.selectedIndex : 0;
  // Parsed anew each time, as Plotly writes into what it is given.
  const { data, layout } = JSON.parse(views)[chart.drawnView];
  plot.style.height = `${layout.height}px`;
  return Plotly.react(plot, data, { ...layout, dragmode: false, width: plot.clientWidth }, { displayModeBar: false });
}

let drawnWidth = document.body.clientWidth;
function fitToPage() {
  if (document.body.clientWidth === drawnWidth) return;
  drawnWidth = document.body.clientWidth;
  charts.forEach(draw);
}

let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(fitToPage, 200);
});
// After Back, a browser may put a choice back without telling.
addEventListener("pageshow", () => setTimeout(() => {
  charts.filter((chart) => chart.drawnView >= 0 && chart.choice && chart.choice.selectedIndex !== chart.drawnView).forEach(draw);
}));

// The menu

const menu = document.querySelector("#menu");
addEventListener("click", ({ target }) => {
  if (!menu.querySelector("summary").contains(target)) menu.open = false;
  const link = target.closest?.("a[href^='#']");
  const folded = link && document.getElementById(link.getAttribute("href").slice(1))?.closest("details");
  if (folded) folded.open = true;
});
menu.addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  menu.open = false;
  menu.querySelector("summary").focus();
});

const entries = [...menu.querySelectorAll("a")];
addEventListener("scroll", () => {
  const reached = entries.findLast((entry) => document.querySelector(entry.hash).getBoundingClientRect().top < innerHeight / 3);
  entries.forEach((entry) => entry.setAttribute("aria-current", entry === reached));
  document.querySelector("#reading").textContent = reached ? `: ${reached.textContent}` : "";
}, { passive: true });

// Paper

document.querySelector("#print-brief").addEventListener("click", () => {
  document.body.classList.add("brief-only");
  print();
});
let unfolded = [];
addEventListener("beforeprint", () => {
  document.body.classList.add("printing");
  unfolded = [...document.querySelectorAll("section > details:not([open])")];
  unfolded.forEach((folded) => { folded.open = true; });
  fitToPage();
});
addEventListener("afterprint", () => {
  document.body.classList.remove("printing", "brief-only");
  unfolded.forEach((folded) => { folded.open = false; });
  fitToPage();
});

(async () => {
  for (const chart of charts) {
    await new Promise((resume) => setTimeout(resume)); // The brief can be read meanwhile.
    await draw(chart);
    chart.choice?.addEventListener("change", () => draw(chart));
  }
  document.body.dataset.drawn = "true";
})();
