// A fleet's table of series, and the filter that shows one of them.
const { fleet } = report;
const chosenSeries = () => fleet && byId("filter").value !== "" ? Number(byId("filter").value) : null;
const seriesLevels = fleet && unpack(fleet.daily);

// The days, each model's error on them, and its worst: the chosen series' if they are held, else the pool's.
function dailyErrors() {
  const s = chosenSeries(), { view } = state;
  if (s === null || view.horizon !== 1) return { ...view, scope: fleet ? "all series" : "" };
  const level = (m, d) => seriesLevels[(s * (models.length + 1) + m) * fleet.days.length + d];
  const wanted = view.subset === "regular" ? [1] : [0, 1];
  const kept = fleet.days.map((_, d) => d).filter((d) => wanted.includes(level(models.length, d)));
  const days = kept.map((d) => fleet.days[d]);
  const daily = models.map((_, m) => kept.map((d) => level(m, d) === MISSING ? null : level(m, d) * fleet.step[s]));
  const worst = daily.map((losses) => {
    const order = losses.map((_, i) => i).filter((i) => losses[i] !== null).sort((i, j) => losses[j] - losses[i]).slice(0, 10);
    return { series: order.map(() => fleet.names[s]), day: order.map((i) => days[i]), score: order.map((i) => losses[i]) };
  });
  return { days, daily, worst, scope: fleet.names[s] };
}

function filterSeries() {
  const words = byId("find").value.trim().toLowerCase(), s = chosenSeries();
  const rows = [...byId("all-series").tBodies[0].rows];
  for (const row of rows) {
    const named = [...row.querySelectorAll(".text")].some((cell) => cell.textContent.toLowerCase().includes(words));
    row.hidden = !named || (s !== null && row.querySelector("button")?.value !== String(s));
  }
  byId("found").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
}

function showSeries() {
  const s = chosenSeries(), { scores } = fleet;
  filterSeries();
  byId("one-series").hidden = s === null;
  if (s !== null) {
    const own = scores.series.flatMap((other, i) => other === s ? [i] : []);
    const titles = { mape: TITLES.mape, mae: TITLES.mae, rmse: TITLES.rmse, skill: "Skill vs naive (%)", coverage: TITLES.coverage };
    const numbers = Object.keys(titles).filter((key) => scores[key]).map((key) => [titles[key], rounded(own.map((i) => scores[key][i])), ""]);
    fillTable(byId("series-scores"), [["Model", own.map((i) => scores.model[i]), "text"], ...numbers]);
    byId("one-series").querySelector(".scope").textContent = fleet.names[s];
    state.day = { series: fleet.names[s], day: curves.days.findLast((_, d) => curves.series[d] === fleet.names[s]) ?? state.day.day };
  }
  drawFocus();
}

function sortSeries(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1, body = byId("all-series").tBodies[0];
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const { compare } = new Intl.Collator("en", { numeric: true });
  const rows = [...body.querySelectorAll("tr:not(.failed)")].sort((a, b) => {
    const [x, y] = [a, b].map((row) => row.cells[heading.cellIndex]);
    if (!("value" in x.dataset)) return sign * compare(x.textContent, y.textContent);
    return !x.dataset.value - !y.dataset.value || sign * (x.dataset.value - y.dataset.value);
  });
  body.append(...rows);
}

if (fleet) {
  byId("filter").onchange = showSeries;
  byId("find").oninput = filterSeries;
  byId("all-series").onclick = ({ target }) => {
    if (target.tagName !== "BUTTON") return;
    if (target.closest("th")) return sortSeries(target.closest("th"));
    byId("filter").value = byId("filter").value === target.value ? "" : target.value;
    showSeries();
  };
}
