// The report's data, what the reader has chosen, and helpers that every plot uses.
const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("payload").textContent);
const { models, views, curves } = report;
const TITLES = {
  mape: "MAPE (%)", mae: "MAE (MW)", rmse: "RMSE (MW)", bias: "Mean of forecast less actual (MW)",
  pinball: "Pinball loss (MW)", coverage: `Inside the ${report.coverage}% band (%)`,
};
const bestModels = () => models.map((model, m) => (m < 4 && model.kind === models[0].kind) || report.compared.includes(model.name));
const state = { view: views[0], shown: bestModels(), day: null, errors: null };
const focus = () => Number(byId("focus").value);
const shownModels = () => models.map((_, m) => m).filter((m) => state.shown[m]);

// plotly.js reads tags in names and labels.
const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const legendName = (m) => plain(models[m].name) + (models[m].kind === "intraday" ? " (intraday)" : "");
const clockTicks = () => innerWidth < 500 ? 360 : 180;
const clock = (minutes) => [Math.floor(minutes / 60), minutes % 60].map((n) => String(n).padStart(2, "0")).join(":");

// A column of numbers, with the decimals that give its largest three digits.
function rounded(values) {
  const digits = Math.min(Math.max(2 - Math.floor(Math.log10(Math.max(...values.map(Math.abs)) || 1)), 0), 6);
  return values.map((value) => value?.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }) ?? "–");
}

function line(m, x, y, mode = "lines") {
  const { colour: color, dash, symbol } = models[m];
  return {
    type: "scatter", mode: x.length > 1 ? mode : "markers", x, y, name: legendName(m),
    line: { color, dash, width: 2 }, marker: { color, symbol, size: 7 },
  };
}

// Patterns tell apart what colours alone may not.
function pattern(m) {
  const shape = { solid: "", dash: "/", dot: ".", dashdot: "\\", longdash: "-" }[models[m].dash];
  return { shape, size: 5, solidity: 0.2, fgcolor: "#fff", bgcolor: models[m].colour };
}

const bars = (m, x, y) => ({ type: "bar", x, y, name: legendName(m), marker: { color: models[m].colour, pattern: pattern(m) } });
const rule = (y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: "#566170", width: 1 } });
const reveal = (id, visible) => !(byId(id).closest("figure").hidden = !visible);

function plot(id, traces, x, y, layout = {}) {
  // A plot saved as a picture keeps its label.
  const label = { text: "simulated data", xref: "paper", yref: "paper", x: 1, y: 1, yanchor: "bottom", showarrow: false, font: { size: 10, color: "#8a94a1" } };
  draw(byId(id), traces, x, y, {
    showlegend: true, hovermode: "x unified", annotations: report.simulated ? [label] : [], ...layout,
    width: byId(id).clientWidth,
    yaxis: { hoverformat: ",.4~r", ...layout.yaxis },
  });
}
