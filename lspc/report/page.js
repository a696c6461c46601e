// One candidate or outage at a time is chosen, and the map, the tables and the caption follow it.
// This runs after map.js and table.js, in one module with them.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const candidates = new Map(data.candidates.map((candidate) => [candidate.id, candidate]));
const table = new CandidateTable(data.candidates);
const gridMap = new GridMap(byId("map"), data, choose);

/** Choose the candidate with this id, or with null none. */
function choose(id) {
  const candidate = candidates.get(id);
  table.chosen = candidate;
  if (candidate) table.reveal(candidate);
  const bound = candidate?.bound == null ? "no bound" : `${number(candidate.bound, 4)} rad`;
  tell(candidate && { ...candidate, title: `${id}: ${bound}.` }, (row) => row.dataset.id === id);
  gridMap.ready.then(() => (candidate ? gridMap.light(candidate) : gridMap.clear()));
}

function chooseOutage(position) {
  table.chosen = null;
  tell(data.outages[position], (row) => row.dataset.outage === position);
  gridMap.ready.then(() => gridMap.lose(data.outages[position]));
}

function tell(choice, isItsRow) {
  byId("hint").hidden = Boolean(choice);
  byId("choice").hidden = !choice;
  for (const part of ["title", "route", "reason"]) {
    byId(`choice-${part}`).textContent = choice?.[part];
  }
  for (const row of document.querySelectorAll("tr[tabindex]")) {
    row.setAttribute("aria-current", isItsRow(row));
    if (isItsRow(row)) scrollWithinTable(row);
  }
  if (choice) byId("map").scrollIntoView({ block: "nearest" });
}

/** Unlike scrollIntoView, this leaves the page where it is. */
function scrollWithinTable(row) {
  const pane = row.closest(".scroll");
  const top = row.offsetTop - pane.querySelector("thead").offsetHeight;
  const bottom = row.offsetTop + row.offsetHeight - pane.clientHeight;
  pane.scrollTop = Math.min(top, Math.max(bottom, pane.scrollTop));
}

function chooseRow(event) {
  const { id, outage } = event.target.closest("tr[tabindex]")?.dataset ?? {};
  if (outage) chooseOutage(outage);
  else if (id) choose(id);
}

document.addEventListener("click", chooseRow);
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter") chooseRow(event);
  if (event.key === "Escape") choose(null);
});
byId("clear").addEventListener("click", () => choose(null));

await gridMap.ready;
if (byId("chart")) await draw(byId("chart"), data.chart, choose);
for (const [position, element] of document.querySelectorAll(".plot").entries()) {
  await draw(element, data.panels[position], choose);
}
document.body.classList.add("ready");
