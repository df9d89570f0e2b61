/** Zooms, pans and reads one chart with the pointer. */
function listen(page, chart) {
  const { stage } = chart;
  let drag = null;
  const placeOf = (event) => {
    const { left, top, width, height } = chart.area;
    const box = stage.getBoundingClientRect();
    return [clamp(event.clientX - box.left, left, left + width), clamp(event.clientY - box.top, top, top + height)];
  };
  stage.onpointerdown = (event) => {
    if (event.button !== 0) return;
    drag = { from: placeOf(event), pans: event.shiftKey };
    stage.setPointerCapture(event.pointerId);
  };
  stage.onpointermove = (event) => {
    const place = placeOf(event);
    if (drag?.pans) {
      const [from, to] = [chart.valueAt(drag.from), chart.valueAt(place)];
      page.zoom(chart, (range, k) => range.map((end) => end + from[k] - to[k]));
      drag.from = place;
    } else if (drag) {
      showSelection(chart, drag.from, place);
    } else {
      showReadout(page, chart, place, event);
    }
  };
  stage.onpointerup = (event) => {
    const [from, to] = [drag?.from, placeOf(event)];
    const selects = drag && !drag.pans;
    drag = null;
    hideReadout(page);
    if (!selects) return;
    const low = chart.valueAt([Math.min(from[0], to[0]), Math.max(from[1], to[1])]);
    const high = chart.valueAt([Math.max(from[0], to[0]), Math.min(from[1], to[1])]);
    const moved = (k) => Math.abs(to[k] - from[k]) > (k === 1 && chart.timed ? 24 : 4);
    page.zoom(chart, (range, k) => (moved(k) ? [low[k], high[k]] : range));
  };
  stage.onpointerleave = stage.onpointercancel = () => {
    drag = null;
    hideReadout(page);
  };
  stage.ondblclick = () => page.reset();
  stage.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const [fixed, factor] = [chart.valueAt(placeOf(event)), Math.exp(clamp(event.deltaY, -50, 50) / 200)];
    hideReadout(page);
    page.zoom(chart, (range, k) => range.map((end) => between([fixed[k], end], factor)));
  };
}

function showSelection(chart, from, to) {
  const pen = chart.pen(chart.overlay);
  const spansHeight = chart.kind === "Lines" || (chart.timed && Math.abs(to[1] - from[1]) <= 24);
  const [top, height] = spansHeight ? [chart.area.top, chart.area.height] : [from[1], to[1] - from[1]];
  pen.globalAlpha = 0.3;
  block(pen, "axis", from[0], top, to[0] - from[0], height);
}

function hideReadout(page) {
  page.readout.hidden = true;
  for (const chart of page.charts) chart.pen(chart.overlay);
}

function showReadout(page, chart, place, event) {
  hideReadout(page);
  const read = { Lines: readLines, Phase: readOrbit }[chart.kind] ?? readField;
  page.readout.replaceChildren();
  for (const [name, value, colour] of read(chart, place, page)) {
    const label = add(page.readout, "span");
    if (colour) add(label, "i", { className: "swatch", style: `background: ${colour}` });
    label.append(name);
    add(page.readout, "b", { textContent: value });
  }
  page.readout.hidden = false;
  const { offsetWidth: width, offsetHeight: height, style } = page.readout;
  const fits = event.clientX + width + 32 < innerWidth;
  style.left = `${Math.max(0, fits ? event.clientX + 18 : event.clientX - width - 18)}px`;
  style.top = `${Math.max(0, Math.min(event.clientY + 18, innerHeight - height - 8))}px`;
}

/** Reads every curve of the page at the sample nearest to the cursor. */
function readLines(pointed, place, page) {
  if (!pointed.curves.length) return [];
  const wanted = pointed.valueAt(place)[0];
  const [time] = nearestInTime((pointed.curves.find((curve) => curve.shown) ?? pointed.curves[0]).points, wanted);
  const rows = [[pointed.x.label, axisReading(pointed.x, time, pointed.view.x)]];
  for (const chart of page.charts.filter((chart) => chart.kind === "Lines" && chart.sharesAxis(pointed))) {
    const pen = chart.pen(chart.overlay);
    block(pen, "axis", Math.floor(chart.pixel(time, 0)[0]), chart.area.top, 1, chart.area.height);
    for (const { name, points, colour } of chart.curves.filter((curve) => curve.shown)) {
      const point = nearestInTime(points, time);
      dot(pen, chart.pixel(...point), 4, colour);
      rows.push([name, axisReading(chart.y, point[1], chart.view.y), colour]);
    }
  }
  return rows;
}

/** Reads the nearest point of a phase plot or, if only its ink was kept, the cursor itself. */
function readOrbit(chart, place) {
  const { points, colour } = chart.curves[0];
  let [best, least] = [chart.valueAt(place), Infinity];
  for (let i = 0; i < points.length; i += 2) {
    const [x, y] = chart.pixel(points[i], points[i + 1]);
    const miss = Math.hypot(x - place[0], y - place[1]);
    if (miss < least) [best, least] = [[points[i], points[i + 1]], miss];
  }
  dot(chart.pen(chart.overlay), chart.pixel(...best), 4, colour);
  return ["x", "y"].map((axis, k) => [chart[axis].label, axisReading(chart[axis], best[k], chart.view[axis])]);
}

function readField(chart, place) {
  const { name, width, height, range } = chart.field;
  const [x, y] = chart.valueAt(place);
  const column = clamp(Math.floor(width * fraction(chart.x.range, x)), 0, width - 1);
  const row = clamp(Math.floor(height * (1 - fraction(chart.y.range, y))), 0, height - 1);
  const index = (axis, value) => clamp(Math.round(value), Math.min(...axis.range) + 0.5, Math.max(...axis.range) - 0.5);
  const count = (axis) => Math.abs(axis.range[1] - axis.range[0]);
  const merged = count(chart.y) > height || (chart.kind === "Grid" && count(chart.x) > width);
  const value = (merged ? "≈ " : "") + reading(between(range, chart.cells[row * width + column]), range);
  if (chart.kind === "Grid") return [[`${name}[${index(chart.y, y)},${index(chart.x, x)}]`, value]];
  return [["time", axisReading(chart.x, x, chart.view.x)], [`${name}[${index(chart.y, y)}]`, value]];
}

