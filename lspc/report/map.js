// The map. A path is lit by layout shapes below the lines, and a choice is marked by traces above
// them. plotly's layer "between" would hide a mark under its band, and never erase it.

const INK = "#1c2530";
const GREY = "#7d8793";
const BROWN = "#8c510a";
const YELLOW = "#f0e442";
const MARKS = {
  halo: { color: "white", width: 7 },
  chosen: { color: INK, width: 3.5, dash: "8px,5px" },
  taken: { color: BROWN, width: 4.5, dash: "2px,4px" },
  lost: { color: INK, width: 4.5, dash: "3px,3px" },
};
/** For each key: the shares of the view by which it moves right and up, and its new size. */
const MOVES = {
  ArrowLeft: [-0.15, 0, 1],
  ArrowRight: [0.15, 0, 1],
  ArrowUp: [0, 0.15, 1],
  ArrowDown: [0, -0.15, 1],
  "+": [0, 0, 0.7],
  "=": [0, 0, 0.7],
  "-": [0, 0, 1 / 0.7],
};

class GridMap {
  constructor(element, { map, curves, loaded, isLabelled }, onChoose) {
    Object.assign(this, { element, curves, loaded, isLabelled });
    this.home = view([...map.layout.xaxis.range], [...map.layout.yaxis.range]);
    this.scale = map.data.flatMap(({ meta, x, y }, index) => (meta ? [{ meta, x, y, index }] : []));
    const first = map.data.findIndex(({ mode }) => mode !== "lines");
    const blank = { mode: "lines", hoverinfo: "skip", showlegend: false };
    const marks = Object.entries(MARKS).map(([uid, line]) => ({ ...blank, uid, line, x: [], y: [] }));
    map.data.splice(first, 0, ...marks);
    this.marks = marks.map((_, position) => first + position);
    this.ready = draw(element, map, onChoose, { scrollZoom: true, doubleClick: "reset" });
    element.addEventListener("keydown", (event) => this.move(event));
  }

  /** Light the path of a candidate. Mark its project, what that replaces, and the outage behind it. */
  light(candidate) {
    const own = this.curves[candidate.curve];
    const path = this.at(candidate.path);
    const lost = this.at(candidate.lost);
    const chosen = this.at([...new Set([candidate.curve, ...candidate.mates])]);
    const taken = this.at(candidate.takes);
    const annotations = [...(this.isLabelled ? [] : tags(own, candidate.tags)), ...lost.map(cross)];
    const points = [...chosen, ...taken, ...path, ...lost].flat();
    return this.show({ chosen, taken }, { shapes: this.glow(path), annotations }, points);
  }

  /** Mark a line or a plant, and name it. */
  point(id, positions) {
    const chosen = this.at(positions);
    const annotations = chosen.length ? tags([middle(chosen[0])], [literal(id)]).slice(0, 1) : [];
    const layout = { shapes: this.glow(chosen), annotations };
    return this.show({ chosen }, layout, chosen.length ? chosen.flat() : null);
  }

  /** Cross out the lost lines, light the one that is loaded most, and colour all by what follows. */
  lose(outage) {
    const lost = this.at(outage.lost);
    const fullest = this.at([outage.fullest ?? []].flat());
    const shapes = this.glow(fullest);
    if (outage.heavy && this.loaded.length) {
      const line = { color: GREY, width: this.isLabelled ? 1.8 : 0.6 };
      shapes.push(shape("relieved", this.at(this.loaded), line));
    }
    const places = [lost[0], fullest[0] ?? lost[0]].map(middle);
    const named = tags(places, outage.tags).slice(0, outage.tags.length);
    const layout = { shapes, annotations: [...named, ...lost.map(cross)] };
    return this.show({ lost }, layout, [...lost, ...fullest].flat(), outage.heavy && outage);
  }

  clear() {
    return this.show({}, { shapes: [], annotations: [], ...this.home });
  }

  async show(marked, layout, points, outage) {
    if (outage || this.isRecoloured) await this.recolour(outage);
    if (points && !this.isLabelled) Object.assign(layout, around(points));
    else if (points && !this.shows(points)) Object.assign(layout, this.home);
    const all = { ...marked, halo: Object.values(marked).flat() };
    const [x, y] = [0, 1].map((axis) => Object.keys(MARKS).map((uid) => along(all[uid] ?? [], axis)));
    return Plotly.update(this.element, { x, y }, layout, this.marks);
  }

  /** A map to scale widens its view at each change of shape. This gives back the one it has now. */
  keptView() {
    const { xaxis, yaxis } = this.element.layout;
    const [left, right, bottom, top] = Object.values(this.home);
    const isWhole = this.shows([[left + 1e-6, bottom + 1e-6], [right - 1e-6, top - 1e-6]]);
    const kept = isWhole ? this.home : view(xaxis.range, yaxis.range);
    return () => Plotly.relayout(this.element, { ...kept });
  }

  move(event) {
    const { key, ctrlKey, metaKey, altKey } = event;
    if (ctrlKey || metaKey || altKey || !(key === "0" || key in MOVES)) return;
    event.preventDefault();
    if (key === "0") return Plotly.relayout(this.element, { ...this.home });
    const [right, up, size] = MOVES[key];
    const moved = ([low, high], share) =>
      [-1, 1].map((end) => (low + high) / 2 + (high - low) * (share + (end * size) / 2));
    const { xaxis, yaxis } = this.element.layout;
    return Plotly.relayout(this.element, view(moved(xaxis.range, right), moved(yaxis.range, up)));
  }

  /** Put the lines that an outage loads into the traces of the scale, or with none the plan's own. */
  recolour(outage) {
    this.isRecoloured = Boolean(outage);
    const [x, y] = ["x", "y"].map((name, axis) =>
      this.scale.map((trace) => (outage ? along(this.at(outage[trace.meta]), axis) : trace[name])),
    );
    return Plotly.restyle(this.element, { x, y }, this.scale.map(({ index }) => index));
  }

  glow(curves) {
    const width = this.isLabelled ? 17 : 12;
    if (!curves.length) return [];
    return [
      shape("rim", curves, { color: "#8a8000", width: width + 2 }),
      shape("lit", curves, { color: YELLOW, width }),
    ];
  }

  at(positions) {
    return positions.map((position) => this.curves[position]);
  }

  shows(points) {
    const { xaxis, yaxis } = this.element.layout;
    const within = (value, [low, high]) => low <= value && value <= high;
    return points.every(([x, y]) => within(x, xaxis.range) && within(y, yaxis.range));
  }
}

function along(curves, axis) {
  return [null, ...curves.flatMap((curve) => [...curve.map((point) => point[axis]), null])];
}

/** A user's text for plotly, as in text.py. */
function literal(text) {
  return text.replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

function shape(name, curves, line) {
  const path = curves.map((curve) => `M${curve.join("L")}`).join("");
  return { type: "path", name, path, layer: "below", line };
}

function middle(curve) {
  const [a, b] = [Math.floor, Math.ceil].map((round) => curve[round((curve.length - 1) / 2)]);
  return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
}

function cross(curve) {
  const [x, y] = middle(curve);
  const font = { color: "white", size: 14, weight: "bold" };
  return { x, y, text: "×", name: "cross", showarrow: false, bgcolor: INK, font, width: 14 };
}

/** The names of a curve's two ends, each set off away from the other. */
function tags(curve, names) {
  const ends = [curve[0], curve.at(-1)];
  return ends.map(([x, y], end) => {
    const isUpper = y > ends[1 - end][1] || (y === ends[1 - end][1] && end === 0);
    const look = { bgcolor: "white", bordercolor: INK, arrowhead: 0, arrowwidth: 1 };
    return { x, y, text: names[end], ax: 0, ay: isUpper ? -28 : 28, ...look };
  });
}

/** A view of these points with some of their surroundings, in the shape of the whole map. */
function around(points) {
  const extent = (values) => [Math.min(...values), Math.max(...values)];
  const [left, right] = extent(points.map(([x]) => x));
  const [bottom, top] = extent(points.map(([, y]) => y));
  const half = Math.max(right - left, 1.5 * (top - bottom), 0.015) * 0.85;
  const [x, y] = [(left + right) / 2, (bottom + top) / 2];
  return view([x - half, x + half], [y - half / 1.5, y + half / 1.5]);
}

function view([left, right], [bottom, top]) {
  return {
    "xaxis.range[0]": left,
    "xaxis.range[1]": right,
    "yaxis.range[0]": bottom,
    "yaxis.range[1]": top,
  };
}
