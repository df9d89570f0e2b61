/** Users' text enters the page only through here, and so is never read as markup. */
function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

const theme = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const channels = (colour) => [colour >> 16, (colour >> 8) & 255, colour & 255];

function scaleColour(scale, share) {
  const place = clamp(share, 0, 1) * (scale.length - 1);
  const below = Math.min(Math.floor(place), scale.length - 2);
  const above = channels(scale[below + 1]);
  return channels(scale[below]).map((low, k) => Math.round(between([low, above[k]], place - below)));
}

/** One pair of axes: a canvas for the data, and one over it for the cursor. */
class Chart {
  constructor(data, scale, parent, height) {
    Object.assign(this, data);
    this.timed = this.kind === "Lines" || this.kind === "Heat";
    this.coloured = this.kind === "Heat" || this.kind === "Grid";
    this.colours = Array.from({ length: 256 }, (_, k) => scaleColour(scale, k / 255));
    for (const marks of ["events", "start", "arrows"]) this[marks] = decode(this[marks], Float64Array);
    for (const curve of this.curves) {
      const [points, band] = [curve.points, curve.band].map((text) => decode(text, Float64Array));
      Object.assign(curve, { points, band, shown: true });
    }
    const section = add(parent, "section");
    this.legend = add(section, "div", { className: "legend" });
    this.stage = add(section, "div", { className: "stage", style: `height: ${height}px` });
    this.canvas = add(this.stage, "canvas", { role: "img", ariaLabel: `${this.y.label} against ${this.x.label}` });
    this.overlay = add(this.stage, "canvas");
    this.reset();
    if (this.field) this.showFrame(this.field.frames.length - 1);
  }

  /** Whether two charts have the same horizontal axis, and so zoom and are read together. */
  sharesAxis(other) {
    return this.timed && other.timed && this.x.label === other.x.label;
  }

  reset() {
    this.view = { x: this.x.range, y: this.y.range };
  }

  /** Paints a frame of the field, a pixel to a cell. On a phase plot the cells are ink. */
  showFrame(index) {
    const { width, height, frames } = this.field;
    this.cells = decode(frames[index].cells, Float32Array);
    const image = new ImageData(width, height);
    const ink = this.coloured ? null : channels(parseInt(this.curves[0].colour.slice(1), 16));
    this.cells.forEach((share, cell) => {
      if (Number.isNaN(share)) return;
      image.data.set(ink ?? this.colours[Math.round(255 * share)], 4 * cell);
      image.data[4 * cell + 3] = ink ? 255 * share : 255;
    });
    this.picture = new OffscreenCanvas(width, height);
    this.picture.getContext("2d").putImageData(image, 0, 0);
  }

  /** The indices of the points to draw: those in view, and one more on each side. */
  visible(points) {
    if (!this.timed) return [0, points.length / 2];
    const [start, end] = this.view.x.map((time) => countUpTo(points, time));
    return [Math.max(start - 1, 0), Math.min(end + 1, points.length / 2)];
  }

  /** Makes the vertical axis suit the curves that are shown, over the time that is shown. */
  fit() {
    if (this.kind !== "Lines") return;
    let [low, high] = [Infinity, -Infinity];
    const include = (value) => {
      if (Math.abs(value) < 1e307) [low, high] = [Math.min(low, value), Math.max(high, value)];
    };
    for (const { points, band } of this.curves.filter((curve) => curve.shown)) {
      const [start, end] = this.visible(points);
      for (let i = start; i < end; i++) include(points[2 * i + 1]);
      for (let i = 0; i < band.length; i += 3) {
        if (this.view.x[0] <= band[i] && band[i] <= this.view.x[1]) band.subarray(i + 1, i + 3).forEach(include);
      }
    }
    const pad = isDivisible([low, high]) ? 0.06 * (high - low) : 0.1 * Math.abs(low) || 1;
    this.view.y = low <= high ? [low - pad, high + pad] : this.y.range;
  }

  yTicks() {
    return axisTicks(this.y, this.view.y, clamp(Math.floor(this.stage.clientHeight / 50), 5, 10));
  }

  /** The room that labels need on the left and on the right. */
  margins() {
    const widest = (list) => 7.5 * Math.max(0, ...list.map(([, label]) => label.length));
    const bar = this.coloured ? 62 + widest(ticks(this.field.range, 6, false)) : 24;
    return [Math.max(64, 36 + widest(this.yTicks())), bar];
  }

  pixel(x, y) {
    const { left, top, width, height } = this.area;
    return [left + width * fraction(this.view.x, x), top + height * (1 - fraction(this.view.y, y))];
  }

  valueAt([x, y]) {
    const { left, top, width, height } = this.area;
    return [between(this.view.x, (x - left) / width), between(this.view.y, 1 - (y - top) / height)];
  }

  /** Clears a canvas, and sizes it for the screen's pixels. */
  pen(canvas) {
    canvas.width = this.stage.clientWidth * devicePixelRatio;
    canvas.height = this.stage.clientHeight * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    return Object.assign(pen, { lineJoin: "round", lineCap: "round", textBaseline: "middle" });
  }

  draw([left, right], withEvents) {
    let width = Math.max(this.stage.clientWidth - left - right, 40);
    let height = this.stage.clientHeight - 56;
    if (this.kind === "Grid") {
      const shape = (this.x.range[1] - this.x.range[0]) / (this.y.range[0] - this.y.range[1]);
      width = Math.round(clamp(height * shape, Math.min(160, width), width));
      height = Math.round(clamp(width / shape, 120, height));
    }
    this.area = { left: Math.round(left), top: 12, width: Math.round(width), height };
    const pen = this.pen(this.canvas);
    this.drawAxes(pen);
    if (this.coloured) this.drawColourBar(pen);
    if (withEvents && this.timed) this.drawEventTimes(pen);
    pen.beginPath();
    pen.rect(this.area.left, this.area.top, this.area.width, height);
    pen.clip();
    const curves = this.curves.filter((curve) => curve.shown);
    if (this.field && (this.coloured || curves.length)) this.drawField(pen);
    for (const curve of curves) this.drawBand(pen, curve);
    for (const curve of curves) this.drawCurve(pen, curve);
    if (curves.length) this.drawDirection(pen);
    for (let i = 0; withEvents && !this.timed && i < this.events.length; i += 2) {
      dot(pen, this.pixel(this.events[i], this.events[i + 1]), 2.5, theme("faint"));
    }
  }

  drawAxes(pen) {
    const { left, top, width, height } = this.area;
    const bottom = top + height;
    for (const [value, label] of this.yTicks()) {
      const y = Math.floor(this.pixel(0, value)[1]);
      if (!this.coloured) block(pen, "grid", left, y, width, 1);
      block(pen, "axis", left - 5, y, 4, 1);
      write(pen, label, left - 9, y + 1, "right");
    }
    const longest = Math.max(0, ...axisTicks(this.x, this.view.x, 12).map(([, text]) => text.length));
    const count = clamp(Math.floor(width / Math.max(60, 8 * longest + 24)), 2, 12);
    for (const [value, label] of axisTicks(this.x, this.view.x, count)) {
      const x = Math.floor(this.pixel(value, 0)[0]);
      block(pen, "axis", x, bottom, 1, 5);
      write(pen, label, x, bottom + 15, "center");
    }
    block(pen, "axis", left - 1, top, 1, height);
    block(pen, "axis", left - 1, bottom, width + 1, 1);
    write(pen, this.x.label, left + width / 2, bottom + 34, "center", "text");
    writeUpright(pen, this.y.label, 12, top + height / 2);
  }

  drawColourBar(pen) {
    const { top, height } = this.area;
    const left = this.area.left + this.area.width + 16;
    const gradient = pen.createLinearGradient(0, top + height, 0, top);
    this.colours.forEach((colour, k) => gradient.addColorStop(k / 255, `rgb(${colour})`));
    pen.fillStyle = gradient;
    pen.fillRect(left, top, 12, height);
    for (const [value, label] of ticks(this.field.range, 6, false)) {
      const y = Math.floor(top + height * (1 - fraction(this.field.range, value)));
      block(pen, "axis", left + 12, y, 3, 1);
      write(pen, label, left + 19, y + 1, "left");
    }
    writeUpright(pen, this.field.caption, left + this.margins()[1] - 26, top + height / 2);
  }

  drawEventTimes(pen) {
    const { left, top, width, height } = this.area;
    const times = this.events.filter((_, i) => i % 2 === 0);
    const places = [...new Set(times.map((time) => Math.floor(this.pixel(time, 0)[0])))];
    const shown = places.filter((x) => left <= x && x <= left + width);
    for (const x of shown) {
      if (shown.length <= 40) block(pen, "event-line", x, top, 1, height);
      block(pen, "faint", x, top - 7, 1, 7);
    }
  }

  drawField(pen) {
    const [left, bottom] = this.pixel(this.x.range[0], this.y.range[0]);
    const [right, top] = this.pixel(this.x.range[1], this.y.range[1]);
    pen.imageSmoothingEnabled = !this.coloured;
    if (this.kind === "Heat" && right - left < this.field.width) {
      // Blending along time keeps a one-cell spike from falling between two pixels.
      const narrow = new OffscreenCanvas(Math.round(right - left), this.field.height);
      narrow.getContext("2d").imageSmoothingQuality = "high";
      narrow.getContext("2d").drawImage(this.picture, 0, 0, narrow.width, narrow.height);
      pen.drawImage(narrow, left, top, right - left, bottom - top);
    } else {
      pen.drawImage(this.picture, left, top, right - left, bottom - top);
    }
  }

  /** The arrowheads and the start of a phase curve. */
  drawDirection(pen) {
    const { arrows, start } = this;
    for (let i = 0; i < arrows.length; i += 4) {
      const [from, to] = [this.pixel(arrows[i], arrows[i + 1]), this.pixel(arrows[i + 2], arrows[i + 3])];
      pen.save();
      pen.translate(...to);
      pen.rotate(Math.atan2(to[1] - from[1], to[0] - from[0]));
      polygon(pen, [[6, 0], [-6, 4.5], [-6, -4.5]], theme("text"));
      pen.restore();
    }
    if (!start.length) return;
    dot(pen, this.pixel(...start), 5.5, theme("text"));
    dot(pen, this.pixel(...start), 3.5, theme("paper"));
  }

  /** A band around a line, or error bars on dots. */
  drawBand(pen, { band, colour, style }) {
    const edge = (end) => Array.from({ length: band.length / 3 }, (_, i) => this.pixel(band[3 * i], band[3 * i + end]));
    const [lows, highs] = [edge(1), edge(2)];
    if (style === "Dots" || lows.length < 2) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: 1 });
      lows.forEach((low, i) => stroke(pen, [low, highs[i]]));
    } else {
      polygon(pen, [...lows, ...highs.reverse()], `${colour}38`);
    }
  }

  drawCurve(pen, { points, colour, style }) {
    const [start, end] = this.visible(points);
    const pieces = [[]];
    for (let i = start; i < end; i++) {
      const place = this.pixel(points[2 * i], points[2 * i + 1]);
      if (Number.isFinite(place[0] + place[1])) pieces.at(-1).push(place);
      else if (pieces.at(-1).length) pieces.push([]);
    }
    Object.assign(pen, { strokeStyle: colour, lineWidth: end - start > 20 * this.area.width ? 1 : 1.75 });
    for (const piece of pieces) {
      if (piece.length === 1 || style !== "Line") {
        for (const place of piece) dot(pen, place, end - start > 500 ? 1.5 : 2.75, colour);
      }
      if (style !== "Dots") stroke(pen, this.timed ? perColumn(piece) : piece);
    }
  }
}

/** The ends and the extremes of each pixel column, which cover the same pixels as all points. */
function perColumn(places) {
  const kept = [];
  const column = (i) => Math.floor(places[i][0] * devicePixelRatio);
  for (let first = 0, next = 0; first < places.length; first = next) {
    let [least, greatest] = [first, first];
    for (; next < places.length && column(next) === column(first); next++) {
      if (places[next][1] < places[least][1]) least = next;
      if (places[next][1] > places[greatest][1]) greatest = next;
    }
    const chosen = [first, Math.min(least, greatest), Math.max(least, greatest), next - 1];
    for (const i of new Set(chosen)) kept.push(places[i]);
  }
  return kept;
}

/** Browsers are slow with a long path that crosses itself, so it goes in short ones. */
function stroke(pen, places) {
  for (let start = 0; start < places.length; start += 128) {
    pen.beginPath();
    for (const [x, y] of places.slice(start, start + 129)) pen.lineTo(x, y);
    pen.stroke();
  }
}

function polygon(pen, places, colour) {
  pen.fillStyle = colour;
  pen.beginPath();
  for (const [x, y] of places) pen.lineTo(x, y);
  pen.fill();
}

function block(pen, colour, x, y, width, height) {
  pen.fillStyle = theme(colour);
  pen.fillRect(x, y, width, height);
}

function dot(pen, [x, y], radius, colour) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

function write(pen, text, x, y, textAlign, colour = "faint") {
  const font = `${colour === "text" ? 13 : 12}px ${getComputedStyle(document.body).fontFamily}`;
  Object.assign(pen, { font, textAlign, fillStyle: theme(colour) }).fillText(text, x, y);
}

function writeUpright(pen, text, x, y) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(-Math.PI / 2);
  write(pen, text, 0, 0, "center", "text");
  pen.restore();
}

