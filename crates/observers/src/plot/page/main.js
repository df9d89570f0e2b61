/** The charts, and what they share: the time axis, the margins and the controls. */
class Page {
  constructor({ charts, scale }) {
    const height = ({ kind }) =>
      kind === "Phase" || kind === "Grid" ? 580 : ([520, 300][charts.length - 1] ?? (kind === "Heat" ? 300 : 220));
    const main = document.querySelector("main");
    this.charts = charts.map((data) => new Chart(data, scale, main, height(data)));
    this.readout = document.getElementById("readout");
    this.resetButton = document.getElementById("reset");
    this.resetButton.onclick = () => this.reset();
    this.eventBox = document.getElementById("events");
    this.eventBox.parentNode.hidden = this.charts.every((chart) => chart.events.length === 0);
    this.eventBox.onchange = onresize = () => this.draw();
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.draw();
    for (const chart of this.charts) {
      for (const curve of chart.curves) this.addToggle(chart, curve);
      if (chart.kind === "Grid") this.addSlider(chart);
      listen(this, chart);
    }
    this.draw();
  }

  addToggle(chart, curve) {
    const button = add(chart.legend, "button", { ariaPressed: "true" });
    add(button, "i", { className: "swatch", style: `background: ${curve.colour}` });
    add(button, "span", { textContent: curve.name });
    if (curve.description) add(button, "small", { textContent: curve.description });
    button.onclick = () => {
      curve.shown = !curve.shown;
      button.ariaPressed = String(curve.shown);
      this.draw();
    };
  }

  addSlider(chart) {
    const { frames } = chart.field;
    const last = frames.length - 1;
    const slider = add(chart.legend, "input", { type: "range", max: last, value: last, ariaLabel: "time" });
    const caption = add(chart.legend, "output");
    const times = last > 0 ? [frames[0].time, frames[last].time] : [0, 1];
    const label = () => (caption.textContent = `time ${reading(frames[slider.value].time, times)}`);
    label();
    slider.oninput = () => {
      chart.showFrame(slider.value);
      label();
      this.draw();
    };
  }

  /** Changes each axis of a chart to `change(range, axis)`, kept within the data. */
  zoom(chart, change) {
    const [x, y] = ["x", "y"].map((axis, k) => {
      const full = chart[axis].range;
      const [low, high] = change(chart.view[axis], k).map((end) => fraction(full, end));
      if (high - low > 1 - 1e-9) return full;
      const start = clamp(low, 0, 1 - (high - low));
      const range = [between(full, start), between(full, start + high - low)];
      return isDivisible(range) ? range : chart.view[axis];
    });
    chart.view = { x, y };
    for (const other of this.charts) if (chart.sharesAxis(other)) other.view.x = x;
    this.draw();
  }

  reset() {
    for (const chart of this.charts) chart.reset();
    this.draw();
  }

  draw() {
    for (const chart of this.charts) chart.fit();
    const margins = [0, 1].map((side) => Math.max(...this.charts.map((chart) => chart.margins()[side])));
    for (const chart of this.charts) chart.draw(margins, this.eventBox.checked);
    const isWhole = ({ kind, view, x, y }) => view.x === x.range && (kind === "Lines" || view.y === y.range);
    this.resetButton.disabled = this.charts.every(isWhole);
  }
}

const page = new Page(JSON.parse(document.getElementById("figure").textContent));
