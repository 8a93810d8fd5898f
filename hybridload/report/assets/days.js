// Plots of single days: the calendar, cumulative losses, the worst days and any day's curves.
const DAY = 86400000, MISSING = 65535;
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const isoDay = (ms) => new Date(ms).toISOString().slice(0, 10);
const weekday = (day) => (new Date(day).getUTCDay() + 6) % 7;

function drawCalendar() {
  const { days, daily } = state.errors, losses = daily[focus()];
  if (!days.length) return plot("calendar", [], "This report holds no days", "");
  const monday = Date.parse(days[0]) - weekday(days[0]) * DAY;
  const week = (day) => Math.floor((Date.parse(day) - monday) / (7 * DAY));
  const weeks = Array.from({ length: week(days.at(-1)) + 1 }, (_, w) => monday + 7 * w * DAY);
  const z = WEEKDAYS.map(() => weeks.map(() => null));
  days.forEach((day, i) => { z[weekday(day)][week(day)] = losses[i]; });
  // One freak day should not wash out the rest.
  const zmax = losses.toSorted((a, b) => a - b)[Math.floor(0.98 * losses.length)];
  plot("calendar", [{
    type: "heatmap", x: [...weeks, weeks.at(-1) + 7 * DAY].map(isoDay), y: WEEKDAYS, z, zmin: 0, zmax,
    customdata: WEEKDAYS.map((_, d) => weeks.map((start) => isoDay(start + d * DAY))),
    xgap: weeks.length < 160 ? 2 : 0, ygap: 2, hoverongaps: false,
    colorscale: [[0, "#fff3c4"], [0.35, "#fec44f"], [0.7, "#cc4c02"], [1, "#4d1c05"]],
    colorbar: { title: { text: TITLES[report.metric], side: "right" }, thickness: 12, outlinewidth: 0 },
    hovertemplate: `%{y} %{customdata}<br>${TITLES[report.metric]}: %{z:,.3~r}<extra></extra>`,
  }], "Week (blank days are not scored here)", "", {
    height: 240, showlegend: false, hovermode: "closest", annotations: [],
    xaxis: { type: "date", showgrid: false }, yaxis: { autorange: "reversed", showgrid: false },
  });
}

function drawCumulative() {
  const { days, daily } = state.errors, reference = daily[focus()];
  const traces = shownModels().map((m) => {
    let total = 0;
    return line(m, days, daily[m].map((loss, i) => loss === null || reference[i] === null ? null : total += loss - reference[i]));
  });
  const title = report.metric === "mape" ? "Summed daily MAPE gap (points)" : "Summed daily MAE gap (MW)";
  plot("cumulative", traces, "Day", title, { xaxis: { type: "date" } });
}

function fillWorst() {
  const worst = state.errors.worst[focus()];
  const link = (day, i) => Object.assign(document.createElement("button"), {
    type: "button", textContent: day, onclick: () => openDay(worst.series[i], day),
  });
  fillTable(byId("worst"), [
    ["Day", worst.day.map(link), "text"],
    worst.series.some(Boolean) && ["Series", worst.series, "text"],
    worst.day_type && ["Day type", worst.day_type, "text"],
    [TITLES[report.metric], rounded(worst.score), ""],
    worst.bias && ["Bias (MW)", rounded(worst.bias), ""],
    worst.temperature && state.view.by.degrees && ["Mean (°C)", rounded(worst.temperature), ""],
  ].filter(Boolean));
}

// Each column is its title, its cells and their class.
function fillTable(table, columns) {
  table.replaceChildren();
  for (let i = -1; i < columns[0][1].length; i++) {
    const row = table.insertRow();
    for (const [title, cells, className] of columns) {
      row.appendChild(Object.assign(document.createElement(i < 0 ? "th" : "td"), { className })).append(i < 0 ? title : cells[i]);
    }
  }
}

// Little-endian 16-bit numbers, as curves.py packs them.
function unpack(base64) {
  const bytes = atob(base64), values = new Uint16Array(bytes.length / 2);
  for (let i = 0; i < values.length; i++) values[i] = bytes.charCodeAt(2 * i) | bytes.charCodeAt(2 * i + 1) << 8;
  return values;
}
const levels = unpack(curves.values), minutes = unpack(curves.minutes);

function layer(index, d) {
  const offset = index * minutes.length;
  return Array.from(levels.subarray(offset + curves.start[d], offset + curves.start[d + 1]),
    (level) => level === MISSING ? null : curves.low[d] + level * curves.step[d]);
}

// The held day before (-1) or after (+1) the chosen one, in the same series.
function neighbour(direction) {
  const { series, day } = state.day;
  const days = curves.days.filter((_, d) => curves.series[d] === series);
  return direction < 0 ? days.findLast((other) => other < day) : days.find((other) => other > day);
}

function drawDay() {
  const { series, day } = state.day;
  const d = curves.days.findIndex((other, i) => other === day && curves.series[i] === series);
  byId("series").value = series;
  if (byId("day").value !== day) byId("day").value = day;
  byId("previous").disabled = !neighbour(-1);
  byId("next").disabled = !neighbour(1);
  byId("day-note").textContent = d < 0 ? `This report holds no curves for ${day}.` : `${WEEKDAYS[weekday(day)]}; day type ${curves.types[d]}`;

  const loads = [], errors = [];
  if (d >= 0) {
    // When clocks go back, an hour comes twice.
    const x = Array.from(minutes.subarray(curves.start[d], curves.start[d + 1]), clock)
      .map((time, i, all) => all.indexOf(time) < i ? `${time} again` : time);
    const first = (m) => 1 + ((state.view.horizon - 1) * models.length + m) * (curves.banded ? 3 : 1);
    const actual = layer(0, d);
    if (curves.banded) {
      const edge = (k) => ({ ...line(focus(), x, layer(first(focus()) + k, d)), line: { width: 0 }, legendgroup: "band", name: `${legendName(focus())}: ${report.coverage}% band` });
      loads.push({ ...edge(1), showlegend: false }, { ...edge(2), fill: "tonexty", fillcolor: models[focus()].colour + "2e" });
    }
    loads.push({ type: "scatter", mode: "lines", x, y: actual, name: "Actual", line: { color: "#111111", width: 3 } });
    for (const m of new Set([focus(), ...shownModels()])) {
      const forecast = layer(first(m), d);
      loads.push(line(m, x, forecast));
      errors.push(line(m, x, forecast.map((value, i) => value === null || actual[i] === null ? null : value - actual[i])));
    }
  }
  const step = d < 0 ? 60 : minutes[curves.start[d] + 1] - minutes[curves.start[d]];
  const layout = () => ({ height: 380, xaxis: { type: "category", dtick: clockTicks() / step }, yaxis: { hoverformat: ",.5~r" } });
  plot("curves", loads, `Local time on ${day}`, "Load (MW)", layout());
  plot("curve-errors", errors, `Local time on ${day}`, "Error (MW)", { ...layout(), shapes: [rule(0)] });
}

function chooseDay(series, day) {
  state.day = { series, day };
  drawDay();
}

function openDay(series, day) {
  chooseDay(series, day);
  byId("day-controls").scrollIntoView({ block: "start" });
}
