// The map and the chart. A path is lit with layout shapes, which plotly draws without
// touching the traces, so it is as quick on a large grid as on a small one.

const INK = "#1c2530";
const YELLOW = "#f0e442";

function draw(element, figure, onChoose, options = {}) {
  const config = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    // Listed in full, so that no button of plotly's can send the data anywhere.
    modeBarButtons: [["toImage", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
    toImageButtonOptions: { filename: element.id, scale: 3, width: null, height: null },
    ...options,
  };
  return Plotly.newPlot(element, figure.data, figure.layout, config).then(() => {
    element.on("plotly_click", ({ points }) => {
      if (points[0].customdata !== undefined) onChoose(points[0].customdata);
    });
  });
}

class GridMap {
  constructor(element, { map, curves, isLabelled }, onChoose) {
    Object.assign(this, { element, curves, isLabelled });
    this.home = view([...map.layout.xaxis.range], [...map.layout.yaxis.range]);
    this.ready = draw(element, map, onChoose, { scrollZoom: true, doubleClick: "reset" });
  }

  /** Light the path of a candidate, and mark the candidate itself. */
  light(candidate) {
    const own = this.curves[candidate.curve];
    const path = candidate.path.map((number) => this.curves[number]);
    const width = this.isLabelled ? 17 : 12;
    const shapes = [shape("chosen", [own], "between", { color: INK, width: 3.5, dash: "8px,5px" })];
    if (path.length) {
      shapes.push(
        shape("rim", path, "below", { color: "#8a8000", width: width + 2 }),
        shape("lit", path, "below", { color: YELLOW, width }),
      );
    }
    const points = [own, ...path].flat();
    if (this.isLabelled) {
      return Plotly.relayout(this.element, { shapes, ...(this.shows(points) ? {} : this.home) });
    }
    const annotations = tags(own, candidate.tags);
    return Plotly.relayout(this.element, { shapes, annotations, ...around(points) });
  }

  clear() {
    return Plotly.relayout(this.element, { shapes: [], annotations: [], ...this.home });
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
