// The room in 3-D, in parallel projection.

const RADIANS_PER_PIXEL = 0.008;
const RADIANS_PER_KEY = 0.1;
const BESIDE_PIXELS = 24;

const allPoints = [...scene.walls, ...scene.reflectors].flatMap((face) => face.vertices).concat(equipment, ...scene.walk);

function drawRoom() {
  const sheet = new Sheet("room");
  const [sinTurn, cosTurn] = [Math.sin(state.turn), Math.cos(state.turn)];
  const [sinTilt, cosTilt] = [Math.sin(state.tilt), Math.cos(state.tilt)];
  const right = [cosTurn, sinTurn, 0];
  const upwards = [-sinTurn * sinTilt, cosTurn * sinTilt, cosTilt];
  const towardsViewer = [sinTurn * cosTilt, -cosTurn * cosTilt, sinTilt];
  const flat = (point) => [dot(point, right), dot(point, upwards)];
  const toPixels = sheet.fitting(allPoints.map(flat), 24);
  const place = (point) => toPixels(flat(point));

  // Walls that are seen from inside are filled. The others are looked through.
  scene.walls.forEach((wall, index) => {
    const far = dot(wall.normal, towardsViewer) < 0 ? "far" : "";
    const corners = wall.vertices.map(place);
    sheet.polygon(corners, `face ${far} ${isChosen(index) ? "chosen" : ""}`, wall.colour);
    corners.forEach((corner, edge) => {
      const next = corners[(edge + 1) % corners.length];
      sheet.line([corner, next], wall.openEdges.includes(edge) ? "open" : "");
    });
  });
  if (scene.walls.some((wall) => wall.isFloor)) {
    for (const [x, y, z] of equipment) {
      sheet.line([place([x, y, z]), place([x, y, 0])], "stand");
    }
  }
  for (const { wall, corners } of seat()?.panels ?? []) {
    sheet.polygon(corners.map(place), "panel", scene.walls[wall].colour);
  }
  drawContents(sheet, place);

  const name = (text, face, kind) => {
    const near = dot(face.normal, towardsViewer) > 0;
    sheet.labelBeside(text, near ? besideFace(face, place) : place(face.middle), kind, face.colour);
  };
  for (const wall of scene.walls) name(wall.label, wall, "name");
  for (const opening of scene.openings) name("not heard", opening, "quiet");
  for (const { name, middle, colour } of scene.reflectors) {
    if (middle) sheet.labelBeside(name, place(middle), "", colour, false);
  }
}

/** Where to name a surface that is looked through, and so has no clear place of its own. */
function besideFace({ normal, middle, vertices, isUpright }, place) {
  if (isUpright) {
    const foot = [middle[0], middle[1], Math.min(...vertices.map((vertex) => vertex[2]))];
    const outward = step(place(step(foot, normal, 1)), place(foot), -1);
    return step(place(foot), outward, BESIDE_PIXELS / (Math.hypot(...outward) || 1));
  }
  const way = normal[2] > 0 ? -1 : 1;
  const [outermost] = vertices.map(place).sort((a, b) => way * (b[1] - a[1]));
  return step(outermost, [0, way], BESIDE_PIXELS / 2);
}

function turnRoom(turn, tilt) {
  state.turn += turn;
  state.tilt = clamp(state.tilt + tilt, -Math.PI / 2, Math.PI / 2);
  drawRoom();
}

function listenToRoom(svg) {
  let last = null;
  svg.addEventListener("pointerdown", (event) => {
    svg.setPointerCapture(event.pointerId);
    last = event;
  });
  svg.addEventListener("pointermove", (event) => {
    if (!svg.hasPointerCapture(event.pointerId)) return;
    const [across, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
    turnRoom(-across * RADIANS_PER_PIXEL, down * RADIANS_PER_PIXEL);
    last = event;
  });
  svg.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!way) return;
    event.preventDefault();
    turnRoom(way[0] * RADIANS_PER_KEY, way[1] * RADIANS_PER_KEY);
  });
}
