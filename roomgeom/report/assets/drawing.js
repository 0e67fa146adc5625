// What the three drawings share. Text from the result only ever enters through textContent.

const scene = JSON.parse(document.getElementById("scene").textContent);

// What the reader is looking at. `surface` counts the walls first and then the reflectors.
const state = { ...scene.view, trace: scene.traces[0], echo: null, surface: null };

const WAYS = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const [NEAR, FAR] = [[6], [18, 30, 44, 60, 80, 105]]; // pixels from a point to its label; a far one gets a line
const MOST_LABELLED = 8; // of more microphones or loudspeakers, only those that the text names

const onPaper = matchMedia("print");

const dot = (a, b) => a.reduce((sum, value, axis) => sum + value * b[axis], 0);
const step = (from, along, distance) => from.map((value, axis) => value + distance * along[axis]);
const midpoint = ([a, b]) => a.map((value, axis) => (value + b[axis]) / 2);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const diamond = ([x, y]) => [[x - 6, y], [x, y - 6], [x + 6, y], [x, y + 6]];
const seat = () => scene.seats[state.trace?.microphone];
const isChosen = (index) =>
  state.surface === null ? Boolean(state.echo?.walls.includes(index)) : state.surface === index;

/** An SVG element, emptied, with methods that draw on it in pixels. */
class Sheet {
  constructor(id) {
    this.svg = document.getElementById(id);
    this.svg.replaceChildren();
    ({ width: this.width, height: this.height } = this.svg.getBoundingClientRect());
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    this.taken = []; // boxes as [left, top, right, bottom], which no label may cover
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

  /** Keep labels off a point, and off a line. */
  reserve([x, y], radius) {
    this.taken.push([x - radius, y - radius, x + radius, y + radius]);
  }

  reserveLine([start, end], radius) {
    const along = step(end, start, -1);
    const count = Math.ceil(Math.hypot(...along) / 6);
    for (let index = 0; index <= count; index++) this.reserve(step(start, along, index / (count || 1)), radius);
  }

  /** Write text at the first of some places where it covers nothing. Returns which, or -1. */
  labelAt(text, placesFor, kind, colour, degrees = 0) {
    const element = this.add("text", kind, colour);
    element.textContent = text;
    const [cos, sin] = [Math.cos, Math.sin].map((turn) => Math.abs(turn((degrees * Math.PI) / 180)));
    const [length, height] = [element.getComputedTextLength() + 2, 13];
    const half = [(length * cos + height * sin) / 2, (length * sin + height * cos) / 2];
    const inside = ([x, y]) => [clamp(x, half[0], this.width - half[0]), clamp(y, half[1], this.height - half[1])];
    const places = placesFor(half).map(inside);
    const boxes = places.map((place) => [...step(place, half, -1), ...step(place, half, 1)]);
    const covers = (a) => (b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
    const chosen = boxes.findIndex((box) => !this.taken.some(covers(box)));
    if (chosen < 0) element.remove();
    else {
      element.setAttribute("transform", `translate(${places[chosen].join(" ")}) rotate(${-degrees})`);
      this.taken.push(boxes[chosen]);
    }
    return chosen;
  }

  /** Write text at one place, unless it would cover something. Returns whether it did. */
  label(text, place, kind, colour, degrees = 0) {
    return this.labelAt(text, () => [place], kind, colour, degrees) === 0;
  }

  /** Write text on a point or beside it. If it is `needed`, go further off and draw a line back. */
  labelBeside(text, point, kind, colour, needed = true) {
    const gaps = needed ? [...NEAR, ...FAR] : NEAR;
    const around = (half) => gaps.flatMap((gap) =>
      WAYS.map((way) => point.map((value, axis) => value + way[axis] * (half[axis] + gap))));
    if (this.labelAt(text, (half) => [point, ...around(half)], kind, colour) > NEAR.length * WAYS.length) {
      const box = this.taken.at(-1);
      this.line([point, point.map((value, axis) => clamp(value, box[axis], box[axis + 2]))], "leader");
    }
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
function drawContents(sheet, place, withEcho = true) {
  scene.reflectors.forEach((reflector, index) => {
    if (!reflector.vertices.length) return;
    const chosen = isChosen(scene.walls.length + index) ? "chosen" : "";
    sheet.polygon(reflector.vertices.map(place), `face reflector ${chosen}`, reflector.colour);
  });
  for (const piece of scene.walk) sheet.line(piece.map(place), "walk");
  if (withEcho && state.echo && !onPaper.matches) {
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
    sheet.reserve(place(at), 4);
  }
  for (const { name, at } of scene.sources) {
    titled(sheet.polygon(diamond(place(at)), "loudspeaker"), name);
    sheet.reserve(place(at), 5.5);
  }
}

/** The names of the equipment: all if it is little, and otherwise what the page's text names. */
function labelEquipment(sheet, place) {
  const shown = state.trace ? [scene.microphoneNames[state.trace.microphone], seat().loudest] : [];
  const kinds = [[scene.microphones, null], [scene.sources, "var(--source)"]];
  for (const needed of [true, false]) {
    for (const [items, colour] of kinds.filter(([items]) => needed || items.length <= MOST_LABELLED)) {
      for (const { name, at } of items) {
        const isNamed = shown.includes(name) || scene.mentioned.includes(name);
        if (isNamed === needed) sheet.labelBeside(name, place(at), "small", colour, needed);
      }
    }
  }
}
