// Join the controls to the plots.
function drawFocus() {
  for (const name of document.querySelectorAll(".focus")) name.textContent = models[focus()].name;
  state.errors = dailyErrors();
  byId("days-scope").textContent = state.errors.scope && `: ${state.errors.scope}`;
  drawCalendar();
  fillWorst();
  drawCumulative();
  drawDay();
}

function drawAll() {
  const asked = views.filter((view) => view.subset === byId("subset").value);
  state.view = asked.find((view) => view.horizon === Number(byId("horizon").value)) ?? asked[0];
  byId("horizon").value = state.view.horizon;
  for (const part of document.querySelectorAll("[data-view]")) part.hidden = views[part.dataset.view] !== state.view;
  for (const chip of document.querySelectorAll("[data-model]")) chip.setAttribute("aria-pressed", state.shown[chip.dataset.model]);
  document.documentElement.style.setProperty("--bar", document.querySelector(".bar").offsetHeight + "px");
  drawBreakdowns();
  drawFocus();
  drawPeaks();
  drawQuantiles();
  drawWeights();
}

function showModels(shown) {
  state.shown = shown;
  drawAll();
}

byId("subset").onchange = byId("horizon").onchange = drawAll;
byId("score").onchange = drawBreakdowns;
byId("focus").onchange = drawFocus;
byId("all-models").onclick = () => showModels(models.map(() => true));
byId("best-models").onclick = () => showModels(bestModels());
for (const chip of document.querySelectorAll("[data-model]")) {
  chip.onclick = () => showModels(state.shown.map((shown, m) => m === Number(chip.dataset.model) ? !shown : shown));
}
byId("day").min = curves.days.reduce((a, b) => a < b ? a : b);
byId("day").max = curves.days.reduce((a, b) => a > b ? a : b);
byId("day").onchange = byId("series").onchange = () => byId("day").value && chooseDay(byId("series").value, byId("day").value);
byId("previous").onclick = () => chooseDay(state.day.series, neighbour(-1));
byId("next").onclick = () => chooseDay(state.day.series, neighbour(1));

byId("left-out").hidden = !curves.left_out;
byId("left-out").firstElementChild.textContent = curves.left_out.toLocaleString("en");

// These come after page.js has set the page's width.
for (const event of ["beforeprint", "afterprint"]) addEventListener(event, drawAll);

let width = innerWidth, resizing;
addEventListener("resize", () => {
  if (innerWidth === width) return;
  width = innerWidth;
  clearTimeout(resizing);
  resizing = setTimeout(drawAll, 150);
});

state.day = { series: views[0].worst[0].series[0], day: views[0].worst[0].day[0] };
// Let the verdict paint before the plots are drawn.
setTimeout(() => {
  drawAll();
  byId("calendar").on("plotly_click", ({ points }) => openDay(state.day.series, points[0].customdata));
  document.body.dataset.ready = "true";
});
