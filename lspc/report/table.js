// Tables that can be sorted, searched and saved. Users' text reaches them through textContent alone.

const ROWS_AT_A_TIME = 300;
const collator = new Intl.Collator("en", { numeric: true });

/** As in text.py. */
function number(value, digits = 6) {
  if (value === null) return "none";
  const whole = Math.abs(value) >= 10 ** (digits - 1);
  const rounding = whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return (value * (1 + 1e-14) + 0).toLocaleString("en", rounding);
}

/** Each head's data-key names a property of the rows, which a subclass turns into text. */
class Table {
  constructor(section, rows) {
    this.all = [...rows];
    this.shown = ROWS_AT_A_TIME;
    [this.table, this.search, this.more, this.count] = ["table", "input", ".more", ".count"].map(
      (selector) => section.querySelector(selector),
    );
    this.headers = [...this.table.tHead.rows[0].cells];

    for (const header of this.headers) header.addEventListener("click", () => this.sort(header));
    this.search.addEventListener("input", () => this.render());
    this.more.addEventListener("click", () => {
      this.shown += ROWS_AT_A_TIME;
      this.render();
    });
  }

  sort(header) {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of this.headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    // A bound that is missing is infinite.
    const value = (row) => row[header.dataset.key] ?? Number.MAX_VALUE;
    const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
    this.all.sort((a, b) => sign * compare(value(a), value(b)));
    this.render();
  }

  /** A line is found by its ends in either order, whatever dash is between them. */
  matches() {
    const words = this.search.value.toLowerCase().replace(/[–—]/g, "-").split(/\s+/);
    const spellings = words.map((word) => [word, word.split("-").reverse().join("-")]);
    return this.all.filter((row) => {
      const text = this.words(row).join(" ").toLowerCase();
      return spellings.every((both) => both.some((word) => text.includes(word)));
    });
  }

  render(found = this.matches(), most = this.shown) {
    const body = this.table.tBodies[0];
    body.replaceChildren();
    for (const row of found.slice(0, most)) {
      const element = body.insertRow();
      for (const { className, dataset } of this.headers) {
        const cell = element.insertCell();
        cell.className = `${className} ${dataset.key}`;
        cell.textContent = this.text(row, dataset.key);
      }
      this.mark(element, row);
    }
    stopAt(body.querySelector("[tabindex]"));
    this.more.hidden = found.length <= most;
    const counts = new Set([found.length, this.all.length].map((count) => number(count, 1)));
    this.count.textContent = [...counts].join(" of ");
  }
}

class CandidateTable extends Table {
  /** Make sure that a candidate has a row, even if the search or the length had left it out. */
  reveal(candidate) {
    if (this.matches().slice(0, this.shown).includes(candidate)) return;
    this.search.value = "";
    this.shown = Math.max(this.shown, this.all.indexOf(candidate) + 1);
    this.render();
  }

  words({ id, ends, buses, rule, outage, project }) {
    return [id, ends.join("-"), buses.join("-"), rule, outage, project];
  }

  text(candidate, key) {
    if (key === "built") return `${candidate.built} of ${candidate.most}`;
    const digits = { cost: 6, bound: 4, bigM: 4 }[key];
    return digits ? number(candidate[key], digits) : candidate[key];
  }

  mark(element, candidate) {
    element.tabIndex = -1;
    element.title = candidate.ends.join(" – ");
    element.dataset.id = candidate.id;
    element.classList.toggle("built", candidate.built > 0);
    element.setAttribute("aria-current", candidate === this.chosen);
  }
}

/** The figures behind a panel. Its rows are lists. */
class FigureTable extends Table {
  constructor(section, { heads, rows }, hasLines) {
    const table = section.querySelector("table");
    const top = table.createTHead().insertRow();
    table.createTBody();
    for (const [key, head] of heads.entries()) {
      const cell = top.appendChild(document.createElement("th"));
      cell.dataset.key = key;
      cell.classList.toggle("n", rows.some((row) => typeof row[key] === "number"));
      cell.appendChild(document.createElement("button")).textContent = head;
    }
    super(section, rows);
    this.hasLines = hasLines;
  }

  words(row) {
    return [row.filter((value) => typeof value === "string").join("-")];
  }

  text(row, key) {
    return typeof row[key] === "number" ? number(row[key]) : row[key];
  }

  mark(element, [id]) {
    if (!this.hasLines) return;
    element.tabIndex = -1;
    element.dataset.line = id;
  }
}

/** Tab stops at one row of a table, and the arrow keys lead to the others. */
function stopAt(row) {
  for (const other of row?.parentElement.querySelectorAll("[tabindex='0']") ?? []) other.tabIndex = -1;
  if (row) row.tabIndex = 0;
}

/** Text that a spreadsheet would run gets an apostrophe, as in the files that lspc writes. */
function saveCsv(name, { heads, rows }) {
  const cell = (value) =>
    typeof value === "string"
      ? `"${value.replace(/^(?=\s*[-=+@]|[\t\r])/, "'").replaceAll('"', '""')}"`
      : (value ?? "");
  const lines = [heads, ...rows].map((row) => `${row.map(cell).join(",")}\r\n`);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  link.download = `${name}.csv`;
  link.click();
}
