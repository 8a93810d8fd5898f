// Plots of scores by group, of peaks, of quantiles and of the ensemble.
function drawBreakdowns() {
  const score = byId("score").value, { by } = state.view, shown = shownModels();
  const horizons = views.filter((view) => view.subset === state.view.subset);
  // Reveal first: a plot takes its width from its place in the grid.
  for (const key of ["year", "series"]) reveal(`by-${key}`, by[key]?.labels.length > 1);
  reveal("by-degrees", by.degrees);
  reveal("by-horizon", horizons.length > 1);

  const yaxis = { rangemode: score === "coverage" ? "normal" : "tozero" };
  const shapes = score === "coverage" ? [rule(report.coverage)] : [];
  const show = (key, make, x, xaxis, layout) => {
    if (byId(`by-${key}`).closest("figure").hidden) return;
    plot(`by-${key}`, shown.map(make), x, TITLES[score], { xaxis, yaxis: { ...yaxis }, shapes, ...layout });
  };
  const counted = (key, trace, m) => m !== shown.at(-1) ? trace
    : { ...trace, customdata: by[key].days, hovertemplate: "%{y} (%{customdata} days)" };

  for (const [key, title] of [["month", "Month"], ["day_type", "Day type"], ["year", "Year"]]) {
    show(key, (m) => counted(key, bars(m, by[key].labels.map((label) => plain(label).replace(" (", "<br>(")), by[key][score][m]), m), title, { type: "category" });
  }
  const times = by.slot.labels.map((slot) => clock(slot * report.step));
  show("slot", (m) => line(m, times, by.slot[score][m]), "Start of the interval (local time)", { type: "category", dtick: clockTicks() / report.step });
  show("degrees", (m) => counted("degrees", line(m, by.degrees.labels, by.degrees[score][m], "lines+markers"), m), "Day's mean temperature (°C)", {});
  const ahead = horizons.map((view) => view.horizon);
  show("horizon", (m) => line(m, ahead, horizons.map((view) => view.scores[score][m]), "lines+markers"), "Horizon (days ahead)", { type: "category" });

  for (const [key, title] of [["series", "Series"], ["pair_class", "Class: the day before > the day, and the season"]]) {
    if (!by[key]) continue;
    const labels = by[key].labels.map(plain), lead = by[key][score][shown[0] ?? 0];
    const order = labels.map((_, i) => i).sort((i, j) => lead[j] - lead[i]).map((i) => labels[i]);
    const xaxis = { type: "category", categoryorder: "array", categoryarray: order, range: [-1, labels.length] };
    if (key === "pair_class") Object.assign(xaxis, { tickangle: -60, tickfont: { size: 10 } });
    show(key, (m) => counted(key, line(m, labels, by[key][score][m], "markers"), m), plain(title), xaxis, { height: key === "series" ? 340 : 430 });
  }
}

function drawPeaks() {
  const { peaks } = state.view;
  for (const id of ["peak-size", "peak-timing"]) reveal(id, peaks);
  if (!peaks) return;
  const boxes = shownModels().map((m) => {
    const [lowerfence, q1, median, q3, upperfence] = peaks.size[m].map((value) => [value]);
    return { type: "box", x: [legendName(m)], lowerfence, q1, median, q3, upperfence, name: legendName(m), marker: { color: models[m].colour } };
  });
  plot("peak-size", boxes, "Model", "Forecast peak less actual peak (MW)", { showlegend: false, hovermode: "closest", xaxis: { type: "category" } });
  plot("peak-timing", shownModels().map((m) => bars(m, peaks.labels.map((label) => label.replace(" h ", " h<br>")), peaks.timing[m])), "When the forecast peaks, against the actual peak", "Share of days (%)", { xaxis: { tickangle: 0 } });
}

function drawQuantiles() {
  const { below, by } = state.view;
  if (!below) return;
  reveal("coverage", report.coverage);
  const excess = (m) => below[m].map((share, i) => share === null ? null : share - report.levels[i]);
  plot("calibration", shownModels().map((m) => line(m, report.levels, excess(m), "lines+markers")),
    "Quantile level (%)", "Share of load below it, minus the level (points)", { shapes: [rule(0)], xaxis: { tickvals: report.levels } });
  if (!report.coverage) return;
  plot("coverage", shownModels().map((m) => line(m, by.month.labels, by.month.coverage[m], "lines+markers")),
    "Month", TITLES.coverage, { shapes: [rule(report.coverage)], xaxis: { type: "category" } });
}

function drawWeights() {
  const { weights, days } = state.view;
  if (!weights) return;
  const area = (y, m) => days.length === 1 ? bars(m, days, y) : {
    ...line(m, days, y), stackgroup: "members", fillcolor: models[m].colour, fillpattern: pattern(m), line: { color: "#fff", width: 0.5 },
  };
  plot("weights", weights.flatMap((y, m) => y ? [area(y, m)] : []), "Day", "Weight (%)", { barmode: "stack", yaxis: { range: [0, 100] } });
}
