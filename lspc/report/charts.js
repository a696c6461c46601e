// What all of plotly's charts share: how they are drawn, kept legible, and fitted to paper.

const PAPER = { whole: 690, third: 224, mapHeight: 520 }; // As in print.css.

async function draw(element, { data, layout }, onChoose, options = {}) {
  const config = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    // Listed in full, so that no button of plotly's can send the data anywhere.
    modeBarButtons: [["toImage", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
    toImageButtonOptions: { filename: element.id || "chart", scale: 3, width: null, height: null },
    ...options,
  };
  const { height, ...rest } = layout;
  if (height) element.style.height = `${height}px`;
  await Plotly.newPlot(element, data, rest, config);
  element.on("plotly_click", ({ points }) => {
    if (points[0].customdata !== undefined) onChoose(points[0].customdata);
  });
  element.on("plotly_afterplot", () => unclutter(element));
  unclutter(element);
}

/** plotly draws these at once, and so before the browser lays the pages out. */
function fitCharts(isOnPaper) {
  for (const element of document.querySelectorAll(".js-plotly-plot")) {
    const width = element.closest(".several") ? PAPER.third : PAPER.whole;
    const height = parseFloat(element.style.height) || PAPER.mapHeight;
    const size = isOnPaper ? { width, height } : { width: null, height: null, autosize: true };
    Plotly.relayout(element, size);
    unclutter(element);
  }
}

/** Leave each label whole and apart. A bus's name may go to another side, and else one is hidden. */
function unclutter(element) {
  const all = (selector) => [...element.querySelectorAll(selector)];
  const names = all(".tracenames .textpoint text");
  const fixed = all(".trace:not(.tracenames) .textpoint text").reverse(); // The badges first.
  const ticks = element.layout.xaxis.tickangle === -90 ? all(".xtick text") : [];
  for (const label of [...names, ...fixed, ...ticks]) label.style.translate = label.style.visibility = "";

  const taken = [];
  const put = (label, shifts, fits = () => true) => {
    const at = box(label);
    const moved = ([dx, dy]) => ({ ...at, x: at.x + dx, y: at.y + dy });
    const shift = shifts.find((s) => fits(moved(s)) && !taken.some((other) => meet(moved(s), other)));
    if (shift) taken.push(moved(shift));
    else label.style.visibility = "hidden";
    if (shift?.some(Boolean)) label.style.translate = `${shift[0]}px ${shift[1]}px`;
  };
  for (const label of [...fixed, ...ticks]) put(label, [[0, 0]]);
  if (!names.length) return;

  taken.push(...all(".point").filter(({ style }) => style.opacity !== "0").map(box));
  const frame = box(element.querySelector(".nsewdrag"));
  const inward = (at, axis, size) => {
    const room = (frame[size] - at[size]) / 2 - 3;
    return Math.max(frame[axis] - room, Math.min(frame[axis] + room, at[axis])) - at[axis];
  };
  const isInside = (at) => Math.hypot(inward(at, "x", "width"), inward(at, "y", "height")) < 0.5;
  for (const [position, bus] of all(".tracenames .point").map(box).entries()) {
    const at = box(names[position]);
    const [across, down] = ["width", "height"].map((size) => (at[size] + bus[size]) / 2 + 4);
    const sides = [0, -1, 1].flatMap((x) => [-1, 1, 0].map((y) => [x * across, y * down]));
    const shifts = sides.map(([x, y]) => {
      const dx = inward({ ...at, x: bus.x + x }, "x", "width");
      return [bus.x + x + dx - at.x, bus.y + y - at.y];
    });
    put(names[position], meet(bus, frame) ? [[0, 0], ...shifts] : [], isInside);
  }
}

/** By its centre, and without the blank that a line of text has above and below. */
function box(element) {
  const { x, y, width, height } = element.getBoundingClientRect();
  return { x: x + width / 2, y: y + height / 2, width, height: height - 2 };
}

function meet(a, b) {
  return 2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;
}
