// The controls, and what ties the drawings together.

const [sourceMenu, microphoneMenu, seatMenu, readout, singleEchoes] =
  ["source", "microphone", "seat", "readout", "single-echoes"].map((id) => document.getElementById(id));

const singleBounces = () => state.trace.echoes.filter((echo) => echo.walls.length === 1);

function draw() {
  drawRoom();
  drawPlan("plan");
  if (state.trace) drawResponse();
}

function describe(echo) {
  if (!echo) return ["No arrival was traced in this response."];
  const length = echo.length ? `${echo.length} of path` : echo.where ?? "place not known";
  const title = document.createElement("strong");
  title.textContent = nameOf(echo) || "direct sound";
  if (!nameOf(echo)) return [title, `: ${length}`];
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
function showTrace(microphone) {
  const offered = scene.traces.filter((trace) => `${trace.source}` === sourceMenu.value);
  state.trace = offered.find((trace) => trace.microphone === microphone) ?? offered[0];
  microphoneMenu.replaceChildren(
    ...offered.map(({ microphone }) => new Option(scene.microphoneNames[microphone], microphone)));
  microphoneMenu.value = state.trace.microphone;
  singleEchoes.replaceChildren(...singleBounces().map(echoButton));
  for (const note of document.querySelectorAll(".pair")) {
    note.textContent = `${scene.sourceNames[state.trace.source]} to ${scene.microphoneNames[state.trace.microphone]}`;
  }
  if (scene.walls.length) {
    seatMenu.value = state.trace.microphone;
    showPanels();
    showSpots();
    drawSheets();
  }
  showEcho(singleBounces()[0] ?? state.trace.echoes[0] ?? null);
}

/** Show a microphone's panels, with the chosen source if the page holds that response. */
function showSeat(microphone) {
  const offered = scene.traces.filter((trace) => trace.microphone === microphone);
  sourceMenu.value = (offered.find((trace) => `${trace.source}` === sourceMenu.value) ?? offered[0]).source;
  showTrace(microphone);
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
  sourceMenu.append(...Array.from(sources, (row) => new Option(scene.sourceNames[row], row)));
  seatMenu?.append(...Object.keys(scene.seats).map((row) => new Option(scene.microphoneNames[row], row)));
  seatMenu?.addEventListener("change", () => showSeat(Number(seatMenu.value)));
  for (const menu of [sourceMenu, microphoneMenu]) {
    menu.addEventListener("change", () => showTrace(Number(microphoneMenu.value)));
  }
  sourceMenu.value = scene.opening.source ?? state.trace.source;
  listenToResponse(document.getElementById("response"), chooseEcho);
  showTrace(scene.opening.microphone);
}

function drawAll() {
  draw();
  if (state.trace) drawSheets();
  if (scene.next) drawPlan("next-plan", scene.next);
}
new ResizeObserver(drawAll).observe(document.body);
onPaper.addEventListener("change", drawAll);
