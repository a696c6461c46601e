// The map and the charts. A path is lit with layout shapes, which plotly draws without
// touching the traces, so it is as quick on a large grid as on a small one.

const INK = "#1c2530";
const GREY = "#7d8793";
const BROWN = "#8c510a";
const YELLOW = "#f0e442";

function draw(element, figure, onChoose, options = {}) {
  const config = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    // Listed in full, so that no button of plotly's can send the data anywhere.
    modeBarButtons: [["toImage", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
    toImageButtonOptions: { filename: element.id || "chart", scale: 3, width: null, height: null },
    ...options,
  };
  return Plotly.newPlot(element, figure.data, figure.layout, config).then(() => {
    element.on("plotly_click", ({ points }) => {
      if (points[0].customdata !== undefined) onChoose(points[0].customdata);
    });
  });
}

class GridMap {
  constructor(element, { map, curves, loaded, isLabelled }, onChoose) {
    Object.assign(this, { element, curves, loaded, isLabelled });
    this.home = view([...map.layout.xaxis.range], [...map.layout.yaxis.range]);
    this.scale = map.data.flatMap(({ meta, x, y }, index) => (meta ? [{ meta, x, y, index }] : []));
    this.ready = draw(element, map, onChoose, { scrollZoom: true, doubleClick: "reset" });
  }

  /** Light the path of a candidate. Mark its project, what that replaces, and the outage behind it. */
  light(candidate) {
    const own = this.curves[candidate.curve];
    const path = this.at(candidate.path);
    const lost = this.at(candidate.lost);
    const dashed = { color: INK, width: 3.5, dash: "8px,5px" };
    const built = this.at([...new Set([candidate.curve, ...candidate.mates])]);
    const taken = this.at(candidate.takes);
    const shapes = [shape("chosen", built, "between", dashed), ...this.glow(path)];
    if (taken.length) {
      shapes.push(shape("taken", taken, "between", { color: BROWN, width: 4.5, dash: "2px,4px" }));
    }
    const annotations = [...(this.isLabelled ? [] : tags(own, candidate.tags)), ...lost.map(cross)];
    return this.show({ shapes, annotations }, [...built, ...taken, ...path, ...lost].flat());
  }

  /** Cross out the lost lines, light the one that is loaded most, and colour all by what follows. */
  lose(outage) {
    const lost = this.at(outage.lost);
    const fullest = this.at([outage.fullest ?? []].flat());
    const shapes = [
      shape("lost", lost, "between", { color: INK, width: 4.5, dash: "3px,3px" }),
      ...this.glow(fullest),
    ];
    if (outage.heavy && this.loaded.length) {
      const line = { color: GREY, width: this.isLabelled ? 1.8 : 0.6 };
      shapes.push(shape("relieved", this.at(this.loaded), "below", line));
    }
    const places = [lost[0], fullest[0] ?? lost[0]].map(middle);
    const named = tags(places, outage.tags).slice(0, outage.tags.length);
    const annotations = [...named, ...lost.map(cross)];
    return this.show({ shapes, annotations }, [...lost, ...fullest].flat(), outage.heavy && outage);
  }

  clear() {
    return this.show({ shapes: [], annotations: [], ...this.home });
  }

  async show(marks, points, outage) {
    if (outage || this.isRecoloured) await this.recolour(outage);
    if (points && !this.isLabelled) Object.assign(marks, around(points));
    else if (points && !this.shows(points)) Object.assign(marks, this.home);
    return Plotly.relayout(this.element, marks);
  }

  /** Put the lines that an outage loads into the traces of the scale, or with none the plan's own. */
  recolour(outage) {
    this.isRecoloured = Boolean(outage);
    const along = (trace, axis) =>
      this.at(outage[trace.meta]).flatMap((curve) => [...curve.map((point) => point[axis]), null]);
    const [x, y] = ["x", "y"].map((name, axis) =>
      this.scale.map((trace) => (outage ? [null, ...along(trace, axis)] : trace[name])),
    );
    return Plotly.restyle(this.element, { x, y }, this.scale.map(({ index }) => index));
  }

  glow(curves) {
    const width = this.isLabelled ? 17 : 12;
    if (!curves.length) return [];
    return [
      shape("rim", curves, "below", { color: "#8a8000", width: width + 2 }),
      shape("lit", curves, "below", { color: YELLOW, width }),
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

function shape(name, curves, layer, line) {
  const path = curves.map((curve) => `M${curve.join("L")}`).join("");
  return { type: "path", name, path, layer, line };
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
