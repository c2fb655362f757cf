// The side panel: charts, and the regions' timeline.

function percent(time) {
  return `${(100 * time) / data.end}%`;
}

function add(parent, tag, className = "", textContent = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent }));
}

function addSvg(parent, tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return parent.appendChild(element);
}

// Charts with one label, such as a team's speeds, share its heading.
function addChart({ label, robot, duration, curves }, index) {
  if (label !== data.charts[index - 1]?.label) add(byId("charts"), "h2", "", label);
  const row = add(byId("charts"), "div", robot ? "row robot" : "row");
  const legend = add(row, "div", "name");
  if (robot) add(legend, "strong", "", robot).style.color = curves[0].colour;
  const peaks = curves.map(({ values, limit }) => values.reduce((a, b) => Math.max(a, b), limit ?? 0));
  const top = 1.1 * Math.max(...peaks) || 1;
  const frame = { viewBox: "0 0 1000 1000", preserveAspectRatio: "none" };
  const svg = addSvg(add(row, "div", "lane"), "svg", frame);
  const at = (time, value) => `${(1000 * time) / data.end},${1000 * (1 - value / top)}`;
  curves.forEach(({ name, values, limit, colour: stroke }) => {
    const step = duration / (values.length - 1);
    const line = values.map((value, i) => at(i * step, value)).join(" ");
    // Under the earlier ones, since a bound's curve may repeat one of them.
    svg.prepend(addSvg(svg, "polyline", { stroke, points: line }));
    if (limit !== null) {
      const points = `${at(0, limit)} ${at(data.end, limit)}`;
      addSvg(svg, "polyline", { stroke, points, "stroke-dasharray": "4 3" });
    }
    const readout = add(legend, "div");
    const [before, after] = [curves.length > 1 ? `${name}: ` : "", limit === null ? "" : ` of ${limit}`];
    readout.style.color = robot ? curves[0].colour : stroke;
    readouts.push((time) => {
      readout.textContent = before + (values[Math.round(time / step)] ?? 0).toFixed(2) + after;
    });
  });
}

// The robots that visit a region share the height of its lane.
function markVisitor(bar, visitors, index) {
  const [robot, all] = [team[visitors[index]], [...new Set(visitors)]];
  const height = 80 / Math.max(all.length, 1.7);
  const top = 50 + (all.indexOf(visitors[index]) - all.length / 2) * height;
  Object.assign(bar.style, { background: robot.colour, top: `${top}%`, height: `${height}%` });
  bar.title = `${robot.name}: ${bar.title}`;
}

function showKey() {
  const [replay, alone] = [Boolean(data.replay), !team.length];
  const shown = {
    regions: data.regions.length,
    plan: alone,
    flown: data.robots.some((robot) => robot.flown),
    replay: replay && alone,
    "team-replay": replay && !alone,
    unseen: data.replay?.maps.length,
    goals: team.some((robot) => robot.goal),
    ways: movers.length,
    planes: data.planes.length,
    boxes: data.corridor.length,
  };
  for (const entry of byId("key").children) entry.hidden = !shown[entry.dataset.for];
}

function addRegion(region) {
  const row = add(byId("regions"), "div", "row");
  add(row, "div", "name", region.name);
  const lane = add(row, "div", "lane");
  for (const kind of ["windows", "bans", "stays"]) {
    region[kind].forEach(([first, last], index) => {
      const bar = add(lane, "div", kind);
      Object.assign(bar.style, { left: percent(first), width: percent(last - first) });
      bar.title = `${first.toFixed(2)} to ${last.toFixed(2)} s`;
      if (kind === "stays" && team.length) markVisitor(bar, region.visitors, index);
    });
  }
  readouts.push((time) => {
    row.classList.toggle("inside", region.stays.some(([a, b]) => a <= time && time <= b));
  });
}
