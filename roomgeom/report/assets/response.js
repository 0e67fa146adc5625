// One response: its energy-time curve, and the echoes that the walls explain.

const CHART = { left: 46, right: 10, top: 42, bottom: 36 }; // margins in pixels
const PIXELS_PER_TICK = 70;
const HEIGHT_WEIGHT = 0.3; // in finding the echo under the pointer, time counts more than level

const colourOf = (echo) => scene.walls[echo.walls.at(-1)]?.colour;

/** A function from milliseconds and decibels to pixels. */
function chartScale({ width, height }) {
  return (ms, db) => [
    CHART.left + (ms / state.trace.ms) * (width - CHART.left - CHART.right),
    CHART.top - (db / scene.rangeDb) * (height - CHART.top - CHART.bottom),
  ];
}

function drawResponse() {
  const sheet = new Sheet("response");
  const place = chartScale(sheet);
  const { curve, echoes, ms } = state.trace;
  const floor = -scene.rangeDb;
  drawAxes(sheet, place);
  if (curve) {
    const points = Array.from(atob(curve), (byte, index) => [index + 0.5, byte.charCodeAt(0) / 255]);
    const outline = points.map(([at, share]) => place((ms * at) / points.length, floor * (1 - share)));
    sheet.polygon([place(0, floor), ...outline, place(ms, floor)], "curve");
  }
  for (const echo of [...echoes].sort((a, b) => b.walls.length - a.walls.length)) {
    const [top, later] = [place(echo.ms, echo.height), echo.walls.length > 1];
    if (echo.unexplained) {
      sheet.circle(top, 3.2, "unexplained");
      continue;
    }
    sheet.line([place(echo.ms, floor), top], later ? "stem later" : "stem", colourOf(echo));
    sheet.circle(top, later ? 2.8 : 5, "dot", colourOf(echo));
    if (!later) sheet.reserve(top, 5);
  }
  if (state.echo && !onPaper.matches) {
    sheet.circle(place(state.echo.ms, state.echo.height), 8, "ring", colourOf(state.echo));
  }
  for (const echo of echoes.filter((echo) => echo.walls.length <= 1 && !echo.unexplained)) {
    const [x, y] = place(echo.ms, echo.height);
    const { name, short } = scene.walls[echo.walls[0]] ?? { name: "direct", short: "direct" };
    const text = sheet.width > 700 ? name : short;
    [15, 29, 43, 57].some((rise) => y > rise + 6 && sheet.label(text, [x, y - rise], "name", colourOf(echo)));
  }
}

function drawAxes(sheet, place) {
  const { ms, directDb } = state.trace;
  for (let level = 20 * Math.floor(-directDb / 20); level + directDb > -scene.rangeDb; level -= 20) {
    const db = level + directDb;
    sheet.line([place(0, db), place(ms, db)], "rule");
    sheet.label(`${signed(level, 0)} dB`, step(place(0, db), [-1, 0], CHART.left / 2), "quiet");
  }
  sheet.line([place(0, -scene.rangeDb), place(ms, -scene.rangeDb)], "rule");
  const least = (ms * PIXELS_PER_TICK) / sheet.width;
  const decade = 10 ** Math.floor(Math.log10(least));
  const tick = decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
  for (let at = 0; at <= ms; at += tick) {
    sheet.label(Number(at.toFixed(2)), step(place(at, -scene.rangeDb), [0, 1], 11), "quiet");
  }
  const title = "Milliseconds since the sound left the loudspeaker";
  sheet.label(title, [sheet.width / 2, sheet.height - 7], "quiet");
}

function signed(value, decimals) {
  return (value > 0 ? "+" : "") + value.toFixed(decimals).replace("-", "−");
}

function echoAt(svg, event) {
  const box = svg.getBoundingClientRect();
  const place = chartScale(box);
  const distance = (echo) => {
    const [x, y] = place(echo.ms, echo.height);
    return Math.hypot(box.left + x - event.clientX, HEIGHT_WEIGHT * (box.top + y - event.clientY));
  };
  const nearer = (best, echo) => (best && distance(best) <= distance(echo) ? best : echo);
  return state.trace.echoes.reduce(nearer, null);
}

function listenToResponse(svg, choose) {
  for (const type of ["pointerdown", "pointermove"]) {
    svg.addEventListener(type, (event) => choose(echoAt(svg, event)));
  }
  svg.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!way) return;
    event.preventDefault();
    const { echoes } = state.trace;
    choose(echoes[echoes.indexOf(state.echo) + way] ?? state.echo);
  });
}
