// Where to treat: the loudest early reflections as a table, and each surface laid flat.

const SHEET_MARGIN = 20; // pixels, for the names of the neighbouring surfaces

const nameOf = (echo) => echo.unexplained ?? echo.walls.map((wall) => scene.walls[wall].name).join(" → ");
const spanOf = (points, axis) => [Math.min, Math.max].map((end) => end(...points.map((point) => point[axis])));

function showSpots() {
  const worthListing = (echo) => echo.walls.length === 1 || echo.treat || echo.where;
  const spots = state.trace.echoes.filter(worthListing).sort((a, b) => b.level - a.level);
  document.querySelector("#spots tbody").replaceChildren(...spots.map(spotRow));

  const loud = spots.filter((echo) => echo.treat);
  const first = new Set(loud.filter((echo) => echo.walls.length === 1).map(nameOf));
  let advice = "No early reflection is loud enough to need treatment here.";
  if (spots.every((echo) => echo.level === null)) advice = "The levels of this response are not known.";
  else if (first.size) advice = `Treat first, in this order: ${[...first].join(", ")}.`;
  else if (loud.length) advice = "No single bounce off a wall needs treatment here, but other paths are loud.";
  document.getElementById("advice").textContent = advice;
}

function spotRow(echo) {
  const row = document.createElement("tr");
  const level = echo.level === null ? "-" : signed(echo.level, 1);
  for (const text of [nameOf(echo), echo.delay.toFixed(1), level, echo.where ?? ""]) {
    row.insertCell().textContent = text;
  }
  row.lastChild.className = "words";
  row.classList.toggle("treat", echo.treat);
  row.addEventListener("pointerenter", () => chooseEcho(echo));
  return row;
}

function drawSheets() {
  const largest = [0, 1].map((axis) =>
    Math.max(...scene.walls.map(({ sheet }) => spanOf(sheet.corners, axis)).map(([low, high]) => high - low)));
  scene.walls.forEach((wall, index) => drawSheet(wall, index, largest));
}

/** One surface, at the scale at which one of the `largest` width and height would fit. */
function drawSheet({ sheet: { axes, corners, neighbours }, colour }, index, largest) {
  const sheet = new Sheet(`sheet-${index}`);
  const middle = [0, 1].map((axis) => spanOf(corners, axis)).map(([low, high]) => (low + high) / 2);
  const place = sheet.fitting([step(middle, largest, -0.5), step(middle, largest, 0.5)], SHEET_MARGIN);
  const onSheet = (point) => place(axes.map((axis) => dot(point, axis)));
  const outline = corners.map(place);
  const edges = outline.map((corner, edge) => [corner, outline[(edge + 1) % outline.length]]);
  sheet.polygon(outline, "face ground", colour);
  edges.forEach((ends, edge) => sheet.line(ends, neighbours[edge] === null ? "open" : ""));

  const here = state.trace.echoes.filter((echo) => echo.walls.length <= 2 && echo.walls.includes(index));
  for (const echo of here.filter((echo) => echo.walls.length === 2)) {
    sheet.circle(onSheet(echo.path[echo.walls.indexOf(index) + 1]), 2.8, "dot later", colour);
  }
  for (const echo of here.filter((echo) => echo.walls.length === 1)) drawSpot(sheet, echo, onSheet, place);

  // On the screen, an outline runs clockwise or not by the side from which it is seen.
  const turning = Math.sign(edges.reduce((sum, [a, b]) => sum + a[0] * b[1] - a[1] * b[0], 0));
  edges.forEach(([start, end], edge) => {
    const [across, down] = step(end, start, -1);
    const outside = step(midpoint([start, end]), [down, -across], (9 * turning) / (Math.hypot(across, down) || 1));
    const degrees = ((Math.atan2(-down, across) * 180) / Math.PI + 440) % 180 - 80;
    [0, 0.3, -0.3].some((share) =>
      sheet.label(neighbours[edge] ?? "not heard", step(outside, [across, down], share), "quiet", null, degrees));
  });
}

function drawSpot(sheet, echo, onSheet, place) {
  const spot = onSheet(echo.path[1]);
  const ends = echo.rules.map((rule) => place(rule.end));
  for (const end of ends) sheet.line([spot, end], "dimension");
  sheet.circle(spot, 6, "dot", colourOf(echo));
  if (echo.level !== null) {
    // Away from the rule that runs up or down.
    const way = ends.some(([, y]) => y < spot[1] - 1) ? 1 : -1;
    sheet.label(`${signed(echo.level, 1)} dB`, step(spot, [0, way], 16), "name", colourOf(echo));
  }
  echo.rules.forEach((rule, index) => {
    const middle = midpoint([spot, ends[index]]);
    const isLevel = Math.abs(ends[index][1] - spot[1]) < 1;
    const shifts = isLevel ? [[0, 9], [0, -9], [0, 24], [0, -28]] : [[22, 0], [-22, 0], [44, 0]];
    shifts.some((shift) => sheet.label(rule.length, step(middle, shift, 1), ""));
  });
}
