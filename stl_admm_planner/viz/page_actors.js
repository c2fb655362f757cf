// All that moves in the view: the robots, and the shapes with a motion.
"use strict";

// The sample before a time, and the share of the way to the next.
function locate({ duration, points }, time) {
  const place = Math.min(time / duration, 1) * (points.length - 1);
  const index = Math.min(Math.floor(place), points.length - 2);
  return [index, place - index];
}

function positionAt(track, time) {
  const [index, share] = locate(track, time);
  return track.points[index].map((value, i) => value + share * (track.points[index + 1][i] - value));
}

function placeOf(robot, time) {
  return robot.path ? positionAt(robot.path, time) : robot.start;
}

function shifted(point, offset) {
  return point.map((value, i) => value + offset[i]);
}

// A shape rests before its motion's first time, and after the last.
function solidAt({ solid, motion }, time) {
  if (!motion) return solid;
  const { times, offsets } = motion;
  const next = times.findIndex((each) => each > time);
  let offset = offsets.at(next);
  if (next > 0) {
    const share = (times[next] - time) / (times[next] - times[next - 1]);
    offset = offset.map((value, i) => value + share * (offsets[next - 1][i] - value));
  }
  return { ...solid, points: solid.points.map((point) => shifted(point, offset)) };
}

function drawMoving(pen, time) {
  for (const shape of movers) {
    const [face, edge] = shape.colours ?? [colours.wall, colours.wall];
    const middle = middleOf(shape.solid.points);
    const way = shape.motion.offsets.map((offset) => shifted(middle, offset));
    drawLine(pen, way, { strokeStyle: edge, lineWidth: 1, dashes: [2, 3] });
    drawSolid(pen, solidAt(shape, time), face, shape.colours ? 0.4 : 0.6, edge);
  }
}

function plansBy(robot, time) {
  return robot.plans.filter((plan) => plan.time <= time);
}

// In a team's replay, colour tells the robots apart, and dashes tell plans from tracks.
function drawPlans(pen, robot, time) {
  const latest = robot.name ? { lineWidth: 1.5, dashes: [6, 4] } : { lineWidth: 2.5 };
  plansBy(robot, time).forEach(({ points }, index, { length }) => {
    const style = index === length - 1 ? latest : { lineWidth: 1, globalAlpha: 0.2 };
    drawLine(pen, points, { strokeStyle: robot.colour, ...style });
  });
}

function trackColour(robot) {
  return data.replay && !robot.name ? colours.flown : robot.colour;
}

function drawPaths(pen, robot, time) {
  const { path, flown, colour } = robot;
  if (data.replay) drawPlans(pen, robot, time);
  else if (path) drawLine(pen, path.points, { strokeStyle: colour, lineWidth: 1.2 });
  if (path) {
    const past = [...path.points.slice(0, locate(path, time)[0] + 1), placeOf(robot, time)];
    drawLine(pen, past, { strokeStyle: trackColour(robot), lineWidth: 3 });
  }
  if (flown) drawLine(pen, flown.points, { strokeStyle: colours.flown, lineWidth: 1, dashes: [4, 4] });
  if (robot.name && robot.goal) {
    const [x, y] = project(...robot.goal);
    Object.assign(pen, { strokeStyle: colour, lineWidth: 2 });
    for (const slant of [5, -5]) {
      trace(pen, [[x - 5, y - slant], [x + 5, y + slant]]);
      pen.stroke();
    }
  }
}

// Half the width and the height in pixels. The downwash makes a body taller, so two never overlap.
function bodySize({ radius }) {
  const tall = data.dimension === 3 ? data.downwash : 0;
  const across = radius * project.scale;
  return [across, across * Math.hypot(Math.cos(camera.tilt), tall * Math.sin(camera.tilt))];
}

function drawBody(pen, robot, time) {
  const [here, colour] = [placeOf(robot, time), trackColour(robot)];
  if (robot.name && data.dimension === 3) {
    const below = [here[0], here[1], data.bounds[0][2]]; // a plumb line shows its height
    drawLine(pen, [here, below], { strokeStyle: colour, lineWidth: 1, globalAlpha: 0.35 });
  }
  pen.beginPath();
  pen.ellipse(...project(...here), ...bodySize(robot), 0, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: `${colour}4d`, strokeStyle: colour, lineWidth: 1 });
  pen.fill();
  pen.stroke();
  drawDot(pen, here, robot.name ? 4 : 6, colour);
  if (robot.flown) drawDot(pen, positionAt(robot.flown, time), 2.5, colours.flown);
}

function robotLabel(robot, time) {
  const [x, y] = project(...placeOf(robot, time));
  return { text: robot.name, x, y: y - Math.max(bodySize(robot)[1], 5) - 5, colour: robot.colour };
}

function clockText(time) {
  const [robot] = data.robots;
  if (robot.name) return `${time.toFixed(2)} s`;
  const place = placeOf(robot, time).slice(0, data.dimension).map((value) => value.toFixed(2));
  const count = data.replay ? `, plan ${plansBy(robot, time).length} of ${robot.plans.length}` : "";
  return `${time.toFixed(2)} s at (${place.join(", ")})${count}`;
}
