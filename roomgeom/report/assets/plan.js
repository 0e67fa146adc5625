// The dimensioned floor plan.

function drawPlan() {
  const sheet = new Sheet("plan");
  const { lines, dimensions, gap, centre, axes } = scene.plan;
  const beside = (line, share) => line.ends.map((end) => step(end, line.outward, share * gap));
  const place = sheet.fitting([...allPoints, ...dimensions.flatMap((line) => beside(line, 1))], 22);
  const writeAlong = (line, ends, pixels, text, kind, colour) => {
    const outward = [line.outward[0], -line.outward[1]];
    sheet.label(text, step(place(midpoint(ends)), outward, pixels), kind, colour, line.degrees);
  };

  for (const floor of scene.walls.filter((wall) => wall.isFloor)) {
    sheet.polygon(floor.vertices.map(place), "face ground", floor.colour);
  }
  for (const line of lines) {
    const wall = scene.walls[line.wall];
    const kind = wall ? `cut ${wall.heard ? "" : "stated"} ${isChosen(line.wall) ? "chosen" : ""}` : "open";
    sheet.line(line.ends.map(place), kind, wall?.colour);
  }
  for (const line of dimensions) {
    const [near, ends, far] = [0.4, 1, 1.25].map((share) => beside(line, share));
    sheet.line(ends.map(place), "dimension");
    for (const end of [0, 1]) sheet.line([place(near[end]), place(far[end])], "dimension");
  }
  for (const { ends } of axes) sheet.line(ends.map(place), "axis");
  drawContents(sheet, place);
  for (const arm of centre ? [[7, 0], [0, 7]] : []) {
    sheet.line([step(place(centre), arm, -1), step(place(centre), arm, 1)], "centre");
  }

  for (const line of dimensions) writeAlong(line, beside(line, 1), 9, line.length, "");
  for (const line of lines) {
    const wall = scene.walls[line.wall];
    writeAlong(line, line.ends, -13, wall?.label ?? "not heard", wall ? "name" : "quiet", wall?.colour);
  }
  for (const { name, ends } of axes) {
    const [start, end] = ends.map(place);
    sheet.label(name, step(end, step(end, start, -1), 0.25), "axis");
  }
  if (scene.next) {
    const [start, tip] = scene.next.map(place);
    sheet.label("next", step(start, [0, tip[1] < start[1] ? 1 : -1], 14), "name", "var(--source)");
  }
  for (const { name, middle, colour } of scene.reflectors) {
    if (middle) [0, 16, -16].some((shift) => sheet.label(name, step(place(middle), [0, 1], shift), "", colour));
  }
}
