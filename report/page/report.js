"use strict";

const charts = [...document.querySelectorAll("figure.chart")].map((figure) => ({
  figure,
  plot: figure.querySelector(".plot"),
  choice: figure.querySelector("select.views"),
  views: figure.querySelector("script").textContent,
}));

function draw({ plot, choice, views }) {
  // Parsed anew each time, as Plotly writes into what it is given.
  const { data, layout } = JSON.parse(views)[choice ? choice.selectedIndex : 0];
  const movable = layout.dragmode === "pan";
  plot.classList.toggle("roomy", layout.meta === "roomy");
  if (layout.yaxis.scaleanchor) {
    const span = (axis) => axis.range[1] - axis.range[0];
    const fitted = (plot.clientWidth * span(layout.yaxis)) / span(layout.xaxis);
    const keys = layout.showlegend ? data.filter((one) => one.name && one.showlegend !== false).length : 0;
    const legend = 21 * Math.ceil(keys / Math.max(Math.floor(plot.clientWidth / 165), 1));
    layout.height = Math.min(layout.height, Math.max(fitted, movable ? 260 : 0) + 75) + legend;
  }
  plot.style.height = `${layout.height}px`;
  return Plotly.react(plot, data, { ...layout, meta: undefined, width: plot.clientWidth }, {
    displayModeBar: movable,
    displaylogo: false,
    modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d"]],
    scrollZoom: movable,
  });
}

function answerClicks({ figure, plot }) {
  const choice = figure.querySelector(".places select");
  if (!choice) return;
  const show = () => figure.querySelectorAll(".places dl").forEach((facts, at) => {
    facts.hidden = at !== choice.selectedIndex;
  });
  choice.addEventListener("change", show);
  plot.on("plotly_click", ({ points }) => {
    choice.selectedIndex = points[0].customdata;
    show();
  });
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
for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", printing);
    document.querySelectorAll("details").forEach((folded) => { folded.open = printing; });
    fitToPage();
  });
}

(async () => {
  for (const chart of charts) {
    await new Promise((resume) => setTimeout(resume)); // The findings can be read meanwhile.
    await draw(chart);
    chart.choice?.addEventListener("change", () => draw(chart));
    answerClicks(chart);
  }
  document.body.dataset.drawn = "true";
})();
