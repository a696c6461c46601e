// One candidate, line or outage at a time is chosen, and the map, the tables and the caption follow.
// This runs after the other scripts, in one module with them.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const candidates = new Map(data.candidates.map((candidate) => [candidate.id, candidate]));
const [places, worth] = [new Map(data.places), new Map(data.worth)];
const lines = data.panels.find((panel) => panel.hasLines).table;
const table = new CandidateTable(byId("offer"), data.candidates);
const gridMap = new GridMap(byId("map"), data, choose);

/** Choose the candidate with this id, or with null none. */
function choose(id) {
  const candidate = candidates.get(id);
  if (!candidate && places.has(id)) return chooseLine(id);
  table.chosen = candidate;
  if (candidate) table.reveal(candidate);
  const bound = candidate?.bound == null ? "no bound" : `${number(candidate.bound, 4)} rad`;
  const told = { ...candidate, title: `${id}: ${bound}.`, worth: worth.get(id) };
  tell(candidate && told, (row) => row.dataset.id === id);
  gridMap.ready.then(() => (candidate ? gridMap.light(candidate) : gridMap.clear()));
}

/** Or a link, or a plant that is built. */
function chooseLine(id) {
  table.chosen = null;
  const figures = lines.rows.find((row) => row[0] === id) ?? [];
  const facts = figures.flatMap((value, at) =>
    typeof value === "number" ? [`${lines.heads[at]} ${number(value, 4)}.`] : [],
  );
  const told = { title: `${id}.`, worth: worth.get(id), facts: facts.join(" ") };
  tell(told, (row) => (row.dataset.line ?? row.dataset.id) === id);
  gridMap.ready.then(() => gridMap.point(id, places.get(id)));
}

function chooseOutage(position) {
  table.chosen = null;
  tell(data.outages[position], (row) => row.dataset.outage === position);
  gridMap.ready.then(() => gridMap.lose(data.outages[position]));
}

function tell(choice, isItsRow) {
  byId("hint").hidden = Boolean(choice);
  byId("choice").hidden = !choice;
  for (const part of ["title", "worth", "facts", "route", "reason"]) {
    byId(`choice-${part}`).textContent = choice?.[part];
  }
  for (const row of document.querySelectorAll("tr[tabindex]")) {
    row.setAttribute("aria-current", isItsRow(row));
    if (isItsRow(row) && row.closest(".scroll")) scrollWithinTable(row);
  }
  if (choice) byId("map").parentElement.scrollIntoView({ block: "nearest" });
}

/** Unlike scrollIntoView, this leaves the page where it is. */
function scrollWithinTable(row) {
  const pane = row.closest(".scroll");
  const top = row.offsetTop - pane.querySelector("thead").offsetHeight;
  const bottom = row.offsetTop + row.offsetHeight - pane.clientHeight;
  pane.scrollTop = Math.min(top, Math.max(bottom, pane.scrollTop));
}

function chooseRow({ dataset: { id, line, outage } }) {
  if (outage) chooseOutage(outage);
  else if (line) chooseLine(line);
  else choose(id);
}

function onKey(event, row) {
  const rows = [...row.parentElement.querySelectorAll("[tabindex]")];
  const at = rows.indexOf(row);
  const next = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: rows.length - 1 }[event.key];
  if (event.key === "Enter" || event.key === " ") chooseRow(row);
  else if (next === undefined) return;
  rows[next]?.focus();
  event.preventDefault();
}

async function setUp(card, panel) {
  const [figures, views] = [".figures", "select"].map((selector) => card.querySelector(selector));
  const build = () => new FigureTable(figures, panel.table, panel.hasLines).render();
  figures?.querySelector("details").addEventListener("toggle", build, { once: true });
  figures?.querySelector(".save").addEventListener("click", () => saveCsv(panel.title, panel.table));
  for (const [position, plot] of card.querySelectorAll(".plot").entries()) {
    await draw(plot, panel.charts[position], choose);
    views?.addEventListener("change", () => Plotly.restyle(plot, panel.views[views.selectedIndex]));
  }
}

/** On paper the table has every candidate, whatever is being searched for. */
function beforePrinting() {
  const restoreView = gridMap.keptView();
  const fit = (isOnPaper) => {
    table.render(...(isOnPaper ? [table.all, Infinity] : []));
    fitCharts(isOnPaper);
    restoreView();
    unclutter(byId("map"));
  };
  fit(true);
  addEventListener("afterprint", () => fit(false), { once: true });
}

const rowOf = (event) => event.target.closest?.("tr[tabindex]");
document.addEventListener("click", (event) => rowOf(event) && chooseRow(rowOf(event)));
document.addEventListener("focusin", (event) => stopAt(rowOf(event)));
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") choose(null);
  else if (rowOf(event)) onKey(event, rowOf(event));
});
byId("clear").addEventListener("click", () => choose(null));
addEventListener("beforeprint", beforePrinting);

table.render();
for (const body of document.querySelectorAll("tbody")) stopAt(body.querySelector("[tabindex]"));
await gridMap.ready;
for (const [position, card] of document.querySelectorAll(".panel").entries()) {
  await setUp(card, data.panels[position]);
}
document.body.classList.add("ready");
