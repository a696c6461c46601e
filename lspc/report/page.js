// One candidate at a time is chosen, and the map, the tables and the caption all follow it.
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
  byId("hint").hidden = Boolean(candidate);
  byId("choice").hidden = !candidate;
  if (candidate) {
    const bound = candidate.bound === null ? "no bound" : `${number(candidate.bound, 4)} rad`;
    byId("choice-title").textContent = `${candidate.id}: ${bound}.`;
    byId("choice-route").textContent = candidate.route;
    byId("choice-reason").textContent = candidate.reason;
    table.reveal(candidate);
  }
  for (const row of document.querySelectorAll("tr[data-id]")) {
    row.setAttribute("aria-current", row.dataset.id === id);
    if (row.dataset.id === id) scrollWithinTable(row);
  }
  if (candidate) byId("map").scrollIntoView({ block: "nearest" });
  gridMap.ready.then(() => (candidate ? gridMap.light(candidate) : gridMap.clear()));
}

/** Unlike scrollIntoView, this leaves the page where it is. */
function scrollWithinTable(row) {
  const pane = row.closest(".scroll");
  const top = row.offsetTop - pane.querySelector("thead").offsetHeight;
  const bottom = row.offsetTop + row.offsetHeight - pane.clientHeight;
  pane.scrollTop = Math.min(top, Math.max(bottom, pane.scrollTop));
}

function chooseRow(event) {
  const row = event.target.closest("tr[data-id]");
  if (row) choose(row.dataset.id);
}

document.addEventListener("click", chooseRow);
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter") chooseRow(event);
  if (event.key === "Escape") choose(null);
});
byId("clear").addEventListener("click", () => choose(null));

await gridMap.ready;
if (byId("chart")) await draw(byId("chart"), data.chart, choose);
document.body.classList.add("ready");
