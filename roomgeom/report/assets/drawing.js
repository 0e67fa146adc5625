// What the three drawings share. Text from the result only ever enters through textContent.

const scene = JSON.parse(document.getElementById("scene").textContent);

// What the reader is looking at. `surface` counts the walls first and then the reflectors.
const state = { ...scene.view, trace: scene.traces[0], echo: null, surface: null };

const onPaper = matchMedia("print");

const dot = (a, b) => a.reduce((sum, value, axis) => sum + value * b[axis], 0);
const step = (from, along, distance) => from.map((value, axis) => value + distance * along[axis]);
const midpoint = ([a, b]) => a.map((value, axis) => (value + b[axis]) / 2);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const diamond = ([x, y]) => [[x - 6, y], [x, y - 6], [x + 6, y], [x, y + 6]];
const isChosen = (index) =>
  state.surface === null ? Boolean(state.echo?.walls.includes(index)) : state.surface === index;

/** An SVG element, emptied, with methods that draw on it in pixels. */
class Sheet {
  constructor(id) {
    this.svg = document.getElementById(id);
    this.svg.replaceChildren();
    ({ width: this.width, height: this.height } = this.svg.getBoundingClientRect());
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    this.labelBoxes = [];
  }

  add(tag, kind, colour, attributes) {
    const element = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries({ class: kind, ...attributes })) {
      element.setAttribute(name, value);
    }
    if (colour) element.style.setProperty("--surface", colour);
    return this.svg.appendChild(element);
  }

  line(points, kind, colour) {
    return this.add("polyline", kind, colour, { points: points.join(" ") });
  }

  polygon(points, kind, colour) {
    return this.add("polygon", kind, colour, { points: points.join(" ") });
  }

  arrow(start, tip, kind) {
    const heading = Math.atan2(tip[1] - start[1], tip[0] - start[0]);
    const barb = (turn) => step(tip, [Math.cos(heading + turn), Math.sin(heading + turn)], -8);
    this.line([start, tip], kind);
    this.line([barb(0.45), tip, barb(-0.45)], kind);
  }

  circle([cx, cy], r, kind, colour) {
    return this.add("circle", kind, colour, { cx, cy, r });
  }

  /** Write text, unless it would cover text that is already there. Returns whether it did. */
  label(text, [x, y], kind, colour, degrees = 0) {
    const element = this.add("text", kind, colour);
    element.textContent = text;
    const half = degrees ? 0 : Math.min(element.getComputedTextLength(), this.width) / 2;
    element.setAttribute("transform", `translate(${clamp(x, half, this.width - half)} ${y}) rotate(${-degrees})`);
    const box = element.getBoundingClientRect();
    const covers = (other) =>
      box.left < other.right && other.left < box.right &&
      box.top < other.bottom && other.top < box.bottom;
    const fits = !this.labelBoxes.some(covers);
    if (fits) this.labelBoxes.push(box);
    else element.remove();
    return fits;
  }

  /** A function that maps flat points, y upwards, so that `points` fill the sheet. */
  fitting(points, margin) {
    const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
    const low = [Math.min(...xs), Math.min(...ys)];
    const high = [Math.max(...xs), Math.max(...ys)];
    const [x0, y0] = midpoint([low, high]);
    const scale = Math.min(
      (this.width - 2 * margin) / (high[0] - low[0] || 1),
      (this.height - 2 * margin) / (high[1] - low[1] || 1),
    );
    return ([x, y]) => [this.width / 2 + scale * (x - x0), this.height / 2 - scale * (y - y0)];
  }
}

const equipment = [...scene.sources, ...scene.microphones].map((item) => item.at);

/** The reflectors, the chosen echo's path, the loudspeakers and the microphones. */
function drawContents(sheet, place) {
  scene.reflectors.forEach((reflector, index) => {
    if (!reflector.vertices.length) return;
    const chosen = isChosen(scene.walls.length + index) ? "chosen" : "";
    sheet.polygon(reflector.vertices.map(place), `face reflector ${chosen}`, reflector.colour);
  });
  for (const piece of scene.walk) sheet.line(piece.map(place), "walk");
  if (state.echo && !onPaper.matches) {
    const corners = state.echo.path.map(place);
    sheet.line(corners, "path");
    state.echo.walls.forEach((wall, bounce) =>
      sheet.circle(corners[bounce + 1], 5, "dot", scene.walls[wall].colour));
    if (state.echo.unexplained && corners.length) sheet.circle(corners[1], 4, "dot unexplained");
  }
  const titled = (marker, name) => {
    marker.appendChild(sheet.add("title", "")).textContent = name;
  };
  for (const { name, at } of scene.microphones) {
    titled(sheet.circle(place(at), 3.5, "microphone"), name);
  }
  for (const { name, at } of scene.sources) {
    titled(sheet.polygon(diamond(place(at)), "loudspeaker"), name);
  }
  if (scene.next) {
    const [start, tip] = scene.next.map(place);
    sheet.arrow(start, tip, "next");
    titled(sheet.polygon(diamond(start), "next"), "next position");
  }
}
