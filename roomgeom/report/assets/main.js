// The controls, and what ties the drawings together.

const [sourceMenu, microphoneMenu, readout, singleEchoes] =
  ["source", "microphone", "readout", "single-echoes"].map((id) => document.getElementById(id));

const singleBounces = () => state.trace.echoes.filter((echo) => echo.walls.length === 1);

function draw() {
  drawRoom();
  drawPlan();
  if (state.trace) drawResponse();
}

function describe(echo) {
  if (!echo) return ["No arrival was traced in this response."];
  const legs = echo.path.slice(1).map((corner, leg) => Math.hypot(...step(corner, echo.path[leg], -1)));
  const length = `${legs.reduce((sum, leg) => sum + leg).toFixed(2)} m of path`;
  const title = document.createElement("strong");
  title.textContent = echo.walls.map((wall) => scene.walls[wall].name).join(" → ") || "direct sound";
  if (!echo.walls.length) return [title, `: ${length}`];
  const level = echo.level === null ? "" : `, ${signed(echo.level, 1)} dB against it`;
  return [title, `: ${echo.delay.toFixed(2)} ms after the direct sound${level}, ${length}`];
}

function showEcho(echo) {
  state.echo = echo;
  readout.replaceChildren(...describe(echo));
  singleBounces().forEach((single, index) =>
    singleEchoes.children[index].setAttribute("aria-pressed", single === echo));
  draw();
}

function chooseEcho(echo) {
  if (echo !== state.echo) showEcho(echo);
}

function echoButton(echo) {
  const button = document.createElement("button");
  const swatch = document.createElement("span");
  swatch.className = "swatch";
  button.style.setProperty("--surface", colourOf(echo));
  button.append(swatch, `${scene.walls[echo.walls[0]].name}  ${signed(echo.delay, 1)} ms`);
  for (const type of ["pointerenter", "click"]) button.addEventListener(type, () => chooseEcho(echo));
  return button;
}

/** Show the response that the menus name. A source may lack the microphone chosen before. */
function showTrace() {
  const offered = scene.traces.filter((trace) => `${trace.source}` === sourceMenu.value);
  state.trace = offered.find((trace) => `${trace.microphone}` === microphoneMenu.value) ?? offered[0];
  microphoneMenu.replaceChildren(
    ...offered.map(({ microphone }) => new Option(scene.microphoneNames[microphone], microphone)));
  microphoneMenu.value = state.trace.microphone;
  singleEchoes.replaceChildren(...singleBounces().map(echoButton));
  showEcho(singleBounces()[0] ?? state.trace.echoes[0] ?? null);
}

for (const row of document.querySelectorAll("[data-surface]")) {
  for (const [type, surface] of [["pointerenter", Number(row.dataset.surface)], ["pointerleave", null]]) {
    row.addEventListener(type, () => {
      state.surface = surface;
      draw();
    });
  }
}
listenToRoom(document.getElementById("room"));
if (state.trace) {
  const sources = new Set(scene.traces.map((trace) => trace.source));
  sourceMenu.append(...Array.from(sources, (row) => new Option(`source ${row + 1}`, row)));
  for (const menu of [sourceMenu, microphoneMenu]) menu.addEventListener("change", showTrace);
  listenToResponse(document.getElementById("response"), chooseEcho);
  showTrace();
}
new ResizeObserver(draw).observe(document.body);
