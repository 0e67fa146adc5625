// The dimensioned floor plan.

function drawPlan(id, next = null) {
  const sheet = new Sheet(id);
  const { lines, dimensions, gap, centre, axes } = scene.plan;
  const beside = (line, share) => line.ends.map((end) => step(end, line.outward, share * gap));
  const place = sheet.fitting([...allPoints, ...(next ?? []), ...dimensions.flatMap((line) => beside(line, 1))], 22);
  const writeAlong = (line, ends, pixels, text, kind, colour) => {
    const outward = [line.outward[0], -line.outward[1]];
    const [start, end] = ends.map(place);
    const places = [0.5, 0.35, 0.65, 0.2, 0.8].map((share) =>
      step(step(start, step(end, start, -1), share), outward, pixels));
    sheet.labelAt(text, () => places, kind, colour, line.degrees);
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
  drawContents(sheet, place, !next);
  if (next) {
    sheet.arrow(...next.map(place), "next");
    sheet.polygon(diamond(place(next[0])), "next");
    sheet.reserve(place(next[0]), 5.5);
  }
  for (const arm of centre ? [[7, 0], [0, 7]] : []) {
    sheet.line([step(place(centre), arm, -1), step(place(centre), arm, 1)], "centre");
  }

  for (const line of dimensions) writeAlong(line, beside(line, 1), 9, line.length, "");
  for (const line of lines) {
    const wall = scene.walls[line.wall];
    writeAlong(line, line.ends, -13, wall?.label ?? "not heard", wall ? "name" : "quiet", wall?.colour);
  }
  for (const line of lines) sheet.reserveLine(line.ends.map(place), 2);
  if (next) sheet.labelBeside("next", place(next[0]), "name", "var(--source)");
  labelEquipment(sheet, place);
  for (const { name, ends } of axes) {
    const [start, end] = ends.map(place);
    sheet.labelBeside(name, step(end, step(end, start, -1), 0.25), "axis", null, false);
  }
  for (const { name, middle, colour } of scene.reflectors) {
    if (middle) sheet.labelBeside(name, place(middle), "", colour);
  }
}
