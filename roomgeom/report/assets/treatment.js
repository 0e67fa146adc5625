// Where to treat: the panels and the early reflections as tables, and each surface laid flat.

const TALLEST_SHEET = { screen: 330, paper: 235 }; // pixels
const SHEET_MARGIN = 20; // pixels, for the names of the neighbouring surfaces

const nameOf = (echo) => echo.unexplained ?? echo.walls.map((wall) => scene.walls[wall].name).join(" → ");
const spanOf = (points, axis) => [Math.min, Math.max].map((end) => end(...points.map((point) => point[axis])));

function showSpots() {
  const worthListing = (echo) => echo.walls.length === 1 || echo.treat || echo.where;
  const spots = state.trace.echoes.filter(worthListing).sort((a, b) => b.level - a.level);
  document.querySelector("#spots tbody").replaceChildren(...spots.map(spotRow));
}

function showPanels() {
  const rows = seat().panels.map(({ cells }, index) => {
    const row = document.createElement("tr");
    for (const text of [index + 1, ...cells]) row.insertCell().textContent = text;
    return row;
  });
  document.querySelector("#panels tbody").replaceChildren(...rows);
  document.getElementById("panels").hidden = !rows.length;
  document.getElementById("advice").textContent = seat().advice;
  for (const note of document.querySelectorAll(".seat")) {
    note.textContent = `for ${scene.microphoneNames[state.trace.microphone]}`;
  }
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
  const svg = document.getElementById(`sheet-${index}`);
  const space = [svg.getBoundingClientRect().width, TALLEST_SHEET[onPaper.matches ? "paper" : "screen"]];
  const scale = Math.min(...space.map((pixels, axis) => (pixels - 2 * SHEET_MARGIN) / largest[axis]));
  const [low, high] = spanOf(corners, 1);
  svg.style.height = `${scale * (high - low) + 2 * SHEET_MARGIN}px`;
  const sheet = new Sheet(svg.id);
  const place = sheet.fitting(corners, SHEET_MARGIN);
  const onSheet = (point) => place(axes.map((axis) => dot(point, axis)));
  const outline = corners.map(place);
  const edges = outline.map((corner, edge) => [corner, outline[(edge + 1) % outline.length]]);
  sheet.polygon(outline, "face ground", colour);
  edges.forEach((ends, edge) => sheet.line(ends, neighbours[edge] === null ? "open" : ""));

  const panels = seat().panels.filter((panel) => panel.wall === index);
  for (const panel of panels) {
    sheet.polygon(panel.corners.map(onSheet), "panel", colour);
    for (const rule of panel.rules) sheet.line([onSheet(panel.centre), place(rule.end)], "dimension");
    sheet.reserve(onSheet(panel.centre), 2);
  }
  for (const { at, loud } of seat().spots.filter((spot) => spot.wall === index)) {
    sheet.circle(onSheet(at), 3.5, loud ? "dot" : "dot faint", colour);
    sheet.reserve(onSheet(at), 4);
  }

  // On the screen, an outline runs clockwise or not by the side from which it is seen.
  const turning = Math.sign(edges.reduce((sum, [a, b]) => sum + a[0] * b[1] - a[1] * b[0], 0));
  edges.forEach(([start, end], edge) => {
    const [across, down] = step(end, start, -1);
    const outside = step(midpoint([start, end]), [down, -across], (9 * turning) / (Math.hypot(across, down) || 1));
    const degrees = ((Math.atan2(-down, across) * 180) / Math.PI + 440) % 180 - 80;
    [0, 0.3, -0.3].some((share) =>
      sheet.label(neighbours[edge] ?? "not heard", step(outside, [across, down], share), "quiet", null, degrees));
  });
  for (const ends of edges) sheet.reserveLine(ends, 1);
  for (const panel of panels) labelRules(sheet, panel, onSheet(panel.centre), place);
  for (const panel of panels) {
    const corners = panel.corners.map(onSheet);
    corners.forEach((corner, side) => sheet.reserveLine([corner, corners[(side + 1) % 4]], 0.5));
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => spanOf(corners, axis));
    const text = `${seat().panels.indexOf(panel) + 1}: ${panel.size}`;
    const places = [top - 9, bottom + 9, top + 9, bottom - 9].flatMap((y) =>
      [0, -50, 50].map((shift) => [(left + right) / 2 + shift, y]));
    if (sheet.labelAt(text, () => places, "name", colour) < 0) {
      sheet.labelBeside(text, onSheet(panel.centre), "name", colour);
    }
  }
}

/** The length of each line from a panel's centre to an edge, beside that line. */
function labelRules(sheet, panel, centre, place) {
  for (const { end, length } of panel.rules) {
    const along = step(place(end), centre, -1);
    const isLevel = Math.abs(along[1]) < 1;
    const places = (half) => [0.7, 0.5, 0.85, 0.3].flatMap((share) => [-1, 1].map((side) =>
      step(step(centre, along, share), isLevel ? [0, half[1] + 2] : [half[0] + 2, 0], side)));
    if (sheet.labelAt(length, places, "") < 0) sheet.labelBeside(length, step(centre, along, 0.5), "");
    sheet.reserveLine([centre, place(end)], 1);
  }
}
