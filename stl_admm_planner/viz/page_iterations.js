// The replay of ADMM's iterations, for a plan that was found from a straight line.

let stepping = null;

// The report on the slider. Past the last one comes the plan itself, and this is undefined.
function shownIterate() {
  return data.iterations?.[byId("iteration").valueAsNumber];
}

function drawIterates(pen) {
  const index = byId("iteration").valueAsNumber;
  for (const { points } of data.iterations.slice(Math.max(index - 3, 0), index)) {
    drawLine(pen, points, { strokeStyle: colours.corridor, lineWidth: 1, globalAlpha: 0.25 });
  }
  drawLine(pen, shownIterate().points, { strokeStyle: colours.corridor, lineWidth: 2.5 });
}

function iterateText() {
  if (!shownIterate()) return "the polished plan";
  const { iteration, primal, dual, cost, changes } = shownIterate();
  if (!iteration) return "iteration 0: the straight line";
  const [first, second] = [primal, dual].map((value) => value?.toExponential(1));
  return `iteration ${iteration}: primal ${first}, dual ${second}, cost ${cost}, ${changes} moved`;
}

function setStepping(on) {
  const steps = byId("iteration");
  clearInterval(stepping);
  stepping = null;
  byId("iterate").textContent = on ? "Pause" : "ADMM";
  if (!on) return;
  if (!shownIterate()) steps.value = 0;
  redraw(false);
  stepping = setInterval(() => {
    steps.stepUp();
    if (!shownIterate()) setStepping(false);
    redraw(false);
  }, Math.min(250, (1000 * PLAY_SECONDS) / data.iterations.length));
}

function offerIterations() {
  const steps = byId("iteration");
  byId("iterations").hidden = false;
  steps.max = data.iterations.length;
  steps.value = steps.max;
  steps.addEventListener("input", () => {
    setStepping(false);
    redraw(false);
  });
  byId("iterate").addEventListener("click", () => setStepping(stepping === null));
  readouts.push(() => (byId("residuals").textContent = iterateText()));
}
