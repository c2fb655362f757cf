// Draws the data of page.py and replay.py. Text from it goes only into textContent and fillText.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { colours } = data;
const canvas = byId("view");
const slider = byId("time");
const backdrop = document.createElement("canvas"); // all that does not change with time
const gridImages = (data.grid?.pngs ?? []).map(() => new Image());
const cloud = data.cloud && unpack(data.cloud);
const movers = [...data.moving, ...data.regions.filter((region) => region.motion)];
const team = data.robots.filter((robot) => robot.name);
const readouts = []; // functions of time, which keep the side panel current
const TICK = 7; // pixels, of the marks on the side where an inequality holds
const CROWD = 30; // labels
const PLAY_SECONDS = 30; // the longest that a replay takes
const CELL_COLOURS = [[214, 218, 226, 225], [0, 0, 0, 0], [40, 44, 54, 255]]; // unknown, free, wall
const known = { count: 0, picture: document.createElement("canvas") }; // after so many changes
let camera = homeCamera();
let project = null;
let backdropStale = true;
let frameDue = false;
let playing = null;

function unpack({ low, step, packed }) {
  const bytes = new DataView(Uint8Array.from(atob(packed), (c) => c.charCodeAt(0)).buffer);
  const coordinate = (_, i) => low[i % 3] + step[i % 3] * bytes.getUint16(2 * i, true);
  return Float64Array.from({ length: bytes.byteLength / 2 }, coordinate);
}

// ---- The camera is orthographic, so that lengths can be compared anywhere in the view.

function homeCamera() {
  const flat = data.dimension === 2;
  return { yaw: flat ? 0 : -0.35, tilt: flat ? 0 : 0.85, zoom: 1, pan: [0, 0] };
}

function screenAxes({ yaw, tilt }) {
  const [c, s] = [Math.cos(yaw), Math.sin(yaw)];
  return [[c, -s, 0], [s * Math.cos(tilt), c * Math.cos(tilt), Math.sin(tilt)]];
}

function projection(width, height) {
  const [low, high] = data.bounds;
  const span = (axis) => axis.reduce((sum, a, i) => sum + Math.abs(a) * (high[i] - low[i]), 1e-9);
  const [across, tall] = screenAxes(homeCamera()).map(span);
  const margin = data.cloud ? 1.05 : 0.88; // a cave leaves the corners of its box empty
  const scale = margin * camera.zoom * Math.min(width / across, height / tall);
  const [right, up] = screenAxes(camera);
  const [cx, cy, cz] = low.map((value, i) => (value + high[i]) / 2);
  const [left, top] = [width / 2 + camera.pan[0], height / 2 + camera.pan[1]];
  const toScreen = (x, y, z) => [
    left + scale * (right[0] * (x - cx) + right[1] * (y - cy)),
    top - scale * (up[0] * (x - cx) + up[1] * (y - cy) + up[2] * (z - cz)),
  ];
  return Object.assign(toScreen, { scale });
}

// ---- The view

function convexHull(points) {
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turn = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
  const half = (run) => {
    const chain = [];
    for (const point of run) {
      while (chain.length > 1 && turn(chain.at(-2), chain.at(-1), point) <= 0) chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  };
  return [...half(sorted), ...half(sorted.reverse())];
}

function trace(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
}

function drawSolid(pen, solid, face, opacity, edge) {
  const points = solid.points.map((point) => project(...point));
  trace(pen, convexHull(points));
  pen.closePath();
  Object.assign(pen, { fillStyle: face, globalAlpha: opacity, lineWidth: 1 });
  pen.fill();
  pen.globalAlpha = 1;
  if (!edge) return;
  for (const [a, b] of solid.edges) {
    pen.moveTo(...points[a]);
    pen.lineTo(...points[b]);
  }
  pen.strokeStyle = edge;
  pen.stroke();
}

function drawGrid(pen) {
  // The finest picture whose cells are at least a pixel wide.
  const cell = project.scale * data.grid.resolution * Math.max(Math.cos(camera.tilt), 0.25);
  const level = Math.min(Math.max(Math.ceil(-Math.log2(cell)), 0), gridImages.length - 1);
  if (!gridImages[level].naturalWidth) return;
  drawCells(pen, gridImages[level], data.grid.origin, data.grid.resolution * 2 ** level);
}

function drawCells(pen, picture, [x, y, yaw], resolution) {
  const [c, s] = [resolution * Math.cos(yaw), resolution * Math.sin(yaw)];
  const corner = project(x, y, 0);
  const step = (dx, dy) => project(x + dx, y + dy, 0).map((value, i) => value - corner[i]);
  pen.save();
  pen.transform(...step(c, s), ...step(-s, c), ...corner);
  pen.imageSmoothingEnabled = project.scale * resolution < 2;
  pen.drawImage(picture, 0, 0);
  pen.restore();
}

// An X-ray: each point adds opacity, and is tinted from slate (low) to sand (high).
function drawCloud(pen, width, height) {
  const image = new ImageData(width, height);
  const pixels = image.data;
  const [floor, range] = [data.cloud.low[2], data.cloud.step[2] * 0xffff];
  const size = Math.min(6, Math.ceil(1.5 * Math.sqrt(camera.zoom)));
  for (let i = 0; i < cloud.length; i += 3) {
    const [x, y] = project(cloud[i], cloud[i + 1], cloud[i + 2]);
    if (x < 0 || y < 0 || x >= width - size || y >= height - size) continue;
    const level = (cloud[i + 2] - floor) / range;
    for (let k = 0; k < size * size; k++) {
      const at = 4 * (((y | 0) + ((k / size) | 0)) * width + (x | 0) + (k % size));
      const share = pixels[at + 3] ? 0.3 : 1;
      pixels[at] += share * (60 + 110 * level - pixels[at]);
      pixels[at + 1] += share * (72 + 70 * level - pixels[at + 1]);
      pixels[at + 2] += share * (100 - pixels[at + 2]);
      pixels[at + 3] += (255 - pixels[at + 3]) * (cloud.length > 1.5e5 ? 0.1 : 0.4);
    }
  }
  const layer = Object.assign(document.createElement("canvas"), { width, height });
  layer.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(layer, 0, 0);
}

function middleOf(points) {
  return points[0].map((_, i) => points.reduce((sum, point) => sum + point[i], 0) / points.length);
}

function inwardFrom(point, { inward }, pixels) {
  return point.map((value, i) => value + (inward[i] * pixels) / project.scale);
}

// A line in 2-D and a pane in 3-D, with ticks along its border.
function drawPlane(pen, plane) {
  const { points } = plane;
  const border = points.length > 2 ? [...points, points[0]] : points;
  drawSolid(pen, plane, colours.plane, 0.1);
  drawLine(pen, border, { strokeStyle: colours.plane, lineWidth: 1.2, dashes: [6, 4] });
  border.slice(1).forEach((end, side) => {
    for (let share = 1 / 16; share < 1; share += 1 / 8) {
      const foot = end.map((value, i) => value + share * (border[side][i] - value));
      drawLine(pen, [foot, inwardFrom(foot, plane, TICK)], { strokeStyle: colours.plane });
    }
  });
}

function drawScale(pen) {
  const metres = 10 ** Math.floor(Math.log10(200 / project.scale));
  Object.assign(pen, { fillStyle: colours.wall, font: "12px sans-serif", textAlign: "left" });
  pen.fillRect(16, 30, metres * project.scale, 2);
  pen.fillText(`${Number(metres.toPrecision(1))} m`, 16, 24);
}

function drawBackdrop(pen, width, height) {
  const flat = data.dimension === 2;
  const open = data.free.length || data.grid ? 0 : 1;
  for (const solid of data.workspace) drawSolid(pen, solid, "white", open, "#b4b9c3");
  if (data.grid) drawGrid(pen);
  for (const solid of data.free) drawSolid(pen, solid, "white", 1, "#d5d8de");
  if (cloud) drawCloud(pen, width, height);
  for (const solid of data.corridor) drawSolid(pen, solid, colours.corridor, cloud ? 0.2 : 0.1);
  for (const solid of data.obstacles) {
    drawSolid(pen, solid, colours.wall, flat ? 1 : 0.3, colours.wall);
  }
  for (const { solid, colours: [face, edge] } of data.regions.filter((each) => !each.motion)) {
    drawSolid(pen, solid, face, 0.4, edge);
    const { left, right, top, bottom } = extentOf(solid);
    if (Math.max(right - left, bottom - top) < 6) drawDot(pen, middleOf(solid.points), 3, edge);
  }
  for (const plane of data.planes) drawPlane(pen, plane);
  drawScale(pen);
}

function drawLine(pen, points, style) {
  trace(pen, points.map((point) => project(...point)));
  pen.save();
  Object.assign(pen, { lineJoin: "round" }, style);
  pen.setLineDash(style.dashes ?? []);
  pen.stroke();
  pen.restore();
}

function drawDot(pen, point, radius, fillStyle) {
  pen.beginPath();
  pen.arc(...project(...point), radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle, strokeStyle: "white", lineWidth: 2 });
  pen.stroke();
  pen.fill();
}

function extentOf(solid) {
  const points = solid.points.map((point) => project(...point));
  const [xs, ys] = [0, 1].map((i) => points.map((point) => point[i]));
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  return { left, top, right: Math.max(...xs), bottom: Math.max(...ys) };
}

function regionLabel(region, time) {
  const { left, right, top, bottom } = extentOf(solidAt(region, time));
  const y = bottom - top < 30 ? top - 6 : (top + bottom) / 2 + 4;
  return { text: region.name, x: (left + right) / 2, y, colour: "#16181d" };
}

// Beside a line, or beside a pane's first edge: panes tend to share their middles.
function planeLabel(pen, plane) {
  const foot = middleOf(plane.points.slice(0, 2));
  const [[x, y], [u, v]] = [project(...foot), project(...inwardFrom(foot, plane, 1))];
  const across = (u - x) * (2 * TICK + pen.measureText(plane.text).width / 2);
  return { text: plane.text, x: x + across, y: y + 4 + (v - y) * 3 * TICK, colour: colours.plane };
}

// A label that would cover another moves down a line, or in a crowd waits until the view is zoomed.
function drawLabels(pen, time) {
  Object.assign(pen, { font: "13px sans-serif", textAlign: "center", lineJoin: "round" });
  const targetsFirst = [...data.regions].sort((a, b) => !a.windows.length - !b.windows.length);
  const labels = data.planes.map((plane) => planeLabel(pen, plane));
  labels.push(...targetsFirst.map((region) => regionLabel(region, time)));
  // The robots' names give way, so that the others keep still. In a crowd they must not be lost.
  const names = team.map((robot) => robotLabel(robot, time));
  labels.splice(labels.length + names.length > CROWD ? 0 : labels.length, 0, ...names);
  const [taken, drops] = [[], labels.length > CROWD ? [0] : [0, 15, 30, 45]];
  for (const { text, x, y: wanted, colour } of labels) {
    const half = pen.measureText(text).width / 2 + 2;
    const covers = (y, other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 14;
    const y = drops.map((drop) => wanted + drop).find((y) => !taken.some((o) => covers(y, o)));
    if (y === undefined) continue;
    taken.push({ x, y, half });
    Object.assign(pen, { strokeStyle: "white", lineWidth: 3, fillStyle: colour });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}

function drawKnownMap(pen, time) {
  const due = data.replay.maps.filter((change) => change.time <= time);
  if (!due.length) return;
  for (const { layout, runs } of due.slice(due.length < known.count ? 0 : known.count)) {
    if (layout) {
      const [height, width] = layout.shape;
      Object.assign(known, layout, { image: new ImageData(width, height) });
      Object.assign(known.picture, { width, height });
      paintCells(0, width * height, 0);
    }
    for (let i = 0, at = 0; i < runs.length; at += runs[i] + runs[i + 1], i += 3) {
      paintCells(at + runs[i], runs[i + 1], runs[i + 2]);
    }
  }
  if (due.length !== known.count) known.picture.getContext("2d").putImageData(known.image, 0, 0);
  known.count = due.length;
  drawCells(pen, known.picture, known.origin, known.resolution);
}

function paintCells(first, count, state) {
  const [colour] = new Uint32Array(Uint8Array.from(CELL_COLOURS[state]).buffer);
  new Uint32Array(known.image.data.buffer).fill(colour, first, first + count);
}

function draw() {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  if (!width || !height) return;
  const cleared = (surface) => {
    [surface.width, surface.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = surface.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    return pen;
  };
  project = projection(width, height);
  if (backdropStale) drawBackdrop(cleared(backdrop), width, height);
  backdropStale = false;
  const pen = cleared(canvas);
  const time = slider.valueAsNumber;
  pen.drawImage(backdrop, 0, 0, width, height);
  if (data.replay) drawKnownMap(pen, time);
  drawMoving(pen, time);
  const robots = shownIterate() ? [] : data.robots;
  if (shownIterate()) drawIterates(pen);
  for (const robot of robots) drawPaths(pen, robot, time);
  drawLabels(pen, time);
  for (const robot of robots) drawBody(pen, robot, time);
  byId("clock").textContent = clockText(time);
  document.body.style.setProperty("--now", percent(time));
  for (const show of readouts) show(time);
}

function redraw(viewChanged) {
  backdropStale ||= viewChanged;
  if (frameDue) return;
  frameDue = true;
  setTimeout(() => {
    frameDue = false;
    draw();
  });
}

// ---- Controls

function setPlaying(on) {
  clearInterval(playing);
  playing = null;
  byId("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  const from = slider.valueAsNumber < 0.999 * data.end ? slider.valueAsNumber : 0;
  const [began, rate] = [performance.now(), Math.max(1, data.end / PLAY_SECONDS)];
  playing = setInterval(() => {
    const time = from + (rate * (performance.now() - began)) / 1000;
    slider.value = time;
    if (time >= data.end) setPlaying(false);
    redraw(false);
  }, 25);
}

function listen() {
  let last = null;
  canvas.addEventListener("pointerdown", (event) => (last = event));
  addEventListener("pointerup", () => (last = null));
  addEventListener("pointercancel", () => (last = null));
  addEventListener("pointermove", (event) => {
    if (last?.pointerId !== event.pointerId) return;
    const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
    last = event;
    if (event.shiftKey) {
      camera.pan = [camera.pan[0] + dx, camera.pan[1] + dy];
    } else {
      camera.yaw += dx / 200;
      camera.tilt = Math.min(Math.max(camera.tilt - dy / 200, 0), Math.PI / 2);
    }
    redraw(true);
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const zoom = Math.min(Math.max(camera.zoom * Math.exp(-event.deltaY / 500), 0.3), 200);
    // Keep the point under the pointer where it is.
    const pivot = [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
    camera.pan = camera.pan.map((value, i) => pivot[i] + ((value - pivot[i]) * zoom) / camera.zoom);
    camera.zoom = zoom;
    redraw(true);
  }, { passive: false });
  canvas.addEventListener("dblclick", () => {
    camera = homeCamera();
    redraw(true);
  });
  slider.addEventListener("input", () => {
    setPlaying(false);
    redraw(false);
  });
  byId("play").addEventListener("click", () => setPlaying(playing === null));
  new ResizeObserver(() => {
    backdropStale = true;
    draw(); // at once, or the old picture shows stretched
  }).observe(canvas);
  for (const image of gridImages) image.addEventListener("load", () => redraw(true));
}

document.title = data.title;
for (const id of ["title", "task", "message"]) byId(id).textContent = data[id];
for (const [name, colour] of Object.entries(colours)) {
  document.body.style.setProperty(`--${name}`, colour);
}
byId("controls").hidden = !movers.length && !data.robots.some((robot) => robot.path || robot.flown);
byId("timeline").hidden = !data.regions.length;
showKey();
slider.max = data.end;
data.charts.forEach(addChart);
data.regions.forEach(addRegion);
listen();
if (data.iterations?.length) offerIterations();
gridImages.forEach((image, level) => (image.src = `data:image/png;base64,${data.grid.pngs[level]}`));
draw();
