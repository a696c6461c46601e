// The table of candidates. Users' text reaches it through textContent alone.

const ROWS_AT_A_TIME = 300;
const collator = new Intl.Collator("en", { numeric: true });

function number(value, digits) {
  if (value === null) return "none";
  const whole = Math.abs(value) >= 10 ** (digits - 1);
  const rounding = whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en", rounding);
}

const CELLS = {
  id: (candidate) => candidate.id,
  built: (candidate) => `${candidate.built} of ${candidate.most}`,
  most: (candidate) => candidate.most,
  cost: (candidate) => number(candidate.cost, 6),
  bound: (candidate) => number(candidate.bound, 3),
  bigM: (candidate) => number(candidate.bigM, 3),
  rule: (candidate) => candidate.rule,
  outage: (candidate) => candidate.outage,
};

class CandidateTable {
  constructor(candidates) {
    this.all = [...candidates];
    this.shown = ROWS_AT_A_TIME;
    this.chosen = null;
    this.table = document.getElementById("candidates");
    this.headers = [...this.table.tHead.rows[0].cells];
    this.search = document.getElementById("search");
    this.more = document.getElementById("more");

    for (const header of this.headers) header.addEventListener("click", () => this.sort(header));
    this.search.addEventListener("input", () => this.render());
    this.more.addEventListener("click", () => {
      this.shown += ROWS_AT_A_TIME;
      this.render();
    });
    this.render();
  }

  sort(header) {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of this.headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    // A bound that is missing is infinite.
    const value = (candidate) => candidate[header.dataset.key] ?? Number.MAX_VALUE;
    const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
    this.all.sort((a, b) => sign * compare(value(a), value(b)));
    this.render();
  }

  /** Make sure that a candidate has a row, even if the search or the length had left it out. */
  reveal(candidate) {
    if (this.matches().slice(0, this.shown).includes(candidate)) return;
    this.search.value = "";
    this.shown = Math.max(this.shown, this.all.indexOf(candidate) + 1);
    this.render();
  }

  matches() {
    const words = this.search.value.toLowerCase().split(/\s+/);
    return this.all.filter(({ id, ends, rule, outage, project }) => {
      const text = [id, ...ends, rule, outage, project].join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    });
  }

  render() {
    const found = this.matches();
    this.table.tBodies[0].replaceChildren(...found.slice(0, this.shown).map((c) => this.row(c)));
    this.more.hidden = found.length <= this.shown;
    const counts = new Set([found.length, this.all.length].map((count) => number(count, 1)));
    document.getElementById("count").textContent = [...counts].join(" of ");
  }

  row(candidate) {
    const row = document.createElement("tr");
    row.tabIndex = 0;
    row.title = candidate.ends.join(" – ");
    row.dataset.id = candidate.id;
    row.classList.toggle("built", candidate.built > 0);
    row.setAttribute("aria-current", candidate === this.chosen);
    for (const { className, dataset } of this.headers) {
      const cell = row.insertCell();
      cell.className = `${className} ${dataset.key}`;
      cell.textContent = CELLS[dataset.key](candidate);
    }
    return row;
  }
}
