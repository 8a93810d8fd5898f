"use strict";

// Draw or redraw a plot. `x` and `y` title the axes; `layout` overrides the defaults.
function draw(element, traces, x, y, layout = {}) {
  const axis = (text, own) => ({
    title: { text, standoff: 8, font: { size: 13 } }, automargin: true, gridcolor: "#e9edf1", zerolinecolor: "#aab3bf",
    exponentformat: "none", separatethousands: true, ...own,
  });
  const height = layout.height ?? 340;
  element.style.height = height + "px";
  return Plotly.react(element, traces, {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12.5, color: "#1b2430" },
    margin: { l: 60, r: 16, t: 28, b: 44 },
    legend: { orientation: "h", x: 0, yref: "container", y: 1, yanchor: "top", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    ...layout,
    height,
    xaxis: axis(x, layout.xaxis),
    yaxis: axis(y, layout.yaxis),
  }, {
    responsive: true,
    displaylogo: false,
    // Named one by one, so that no button can send a plot elsewhere.
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    toImageButtonOptions: { scale: 2, filename: element.id || "plot" },
  });
}

for (const script of document.querySelectorAll("script.figure")) {
  const figure = JSON.parse(script.textContent);
  draw(script.previousElementSibling, figure.traces, figure.x, figure.y, figure.layout);
}

// A plot keeps the width that it was drawn at, so the page takes the paper's width first.
for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", printing);
    for (const script of document.querySelectorAll("script.figure")) {
      Plotly.relayout(script.previousElementSibling, { width: printing ? script.parentNode.clientWidth : null });
    }
  });
}
