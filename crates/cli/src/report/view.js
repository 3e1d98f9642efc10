// Draws the `Scene` of scene.rs in the figure of view.rs, as an orthographic view that can be turned.
// Vectors are in the world's axes, and lengths on the canvas are in CSS pixels.
"use strict";

const TURN_PER_PIXEL = Math.PI / 360; // half a degree
const KEY_PIXELS = 30; // an arrow key acts as a drag of this length
const ZOOM_STEP = 1.5;
const WHEEL_PIXELS = 400; // of scrolling, to double the size
const ZOOM_RANGE = [1e-3, 1e4]; // about the fitted size; the data have seven digits
const MARGIN_PIXELS = 44; // room for a frustum or a label
const FRUSTUM_PIXELS = 30;
const GRID_PIXELS = 50; // the least side of a square
const FAR = 3; // a point this many times the median distance from the path is drawn, but not framed
const COLOURS = { path: "#d55e00", lost: "#777", start: "#009e73", end: "#c0005a", ink: "#1c1c1c", grid: "#e2e2e2" };
const AXIS_COLOURS = ["#b03a2e", "#2e7d32", "#1f5fa8"];
const RAMP = [[62, 20, 110], [45, 95, 175], [30, 160, 175], [110, 195, 90], [215, 195, 30]]; // low to high
const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const scaled = (a, factor) => a.map((value) => value * factor);
const addScaled = (a, b, factor) => a.map((value, axis) => value + b[axis] * factor);
const distance = (a, b) => Math.hypot(...addScaled(a, b, -1));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const quantile = (values, level) => Float64Array.from(values).sort()[Math.round(level * (values.length - 1))];

const figure = document.getElementById("view");
const find = (selector) => figure.querySelector(selector);
const scene = JSON.parse(find("script").textContent);
const canvas = find("canvas");
const pen = canvas.getContext("2d");
const framed = [...scene.path, ...nearPoints()];
const lost = new Set(scene.lost);

// The level directions `across` and `away` make a right-handed frame with `up`.
let ground;
let pointColours;
// `centre` is the place in the middle of the canvas, and `span` the width and height that fill it at a zoom of 1.
let view;

// ---- Framing

function nearPoints() {
  const stops = scene.path.filter((_, index) => index % Math.ceil(scene.path.length / 50) === 0);
  const distances = scene.points.map((point) => Math.min(...stops.map((stop) => distance(point, stop))));
  const reach = FAR * quantile(distances, 0.5);
  return scene.points.filter((_, index) => distances[index] <= reach);
}

function extent(direction) {
  const values = framed.map((place) => dot(place, direction));
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return { low, high, middle: (low + high) / 2, size: high - low };
}

// Lays the grid along the world's axes, with its longer side across the canvas and the cameras facing right or away.
function setUp(up) {
  const axis = AXES.find((axis) => Math.abs(dot(axis, up)) < 0.6);
  let across = addScaled(axis, up, -dot(axis, up));
  across = scaled(across, 1 / Math.hypot(...across));
  if (extent(cross(up, across)).size > extent(across).size) across = cross(up, across);
  const facing = scene.frusta.flatMap((frustum) => frustum.corners).reduce((sum, ray) => addScaled(sum, ray, 1));
  if (dot(facing, addScaled(across, cross(up, across), 1)) < 0) across = scaled(across, -1);

  const heights = (framed.length > scene.path.length ? framed.slice(scene.path.length) : framed).map((at) => dot(at, up));
  const [low, high] = [quantile(heights, 0.03), quantile(heights, 0.97)];
  const floor = Math.min(low, ...scene.path.map((place) => dot(place, up)));
  ground = { up, across, away: cross(up, across), floor };
  pointColours = scene.points.map((point) => rampColour(high > low ? (dot(point, up) - low) / (high - low) : 0.5));
  figure.querySelectorAll("output").forEach((label, end) => (label.textContent = lengthText([low, high][end])));
  actions.reset();
}

// The viewer's axes. At an azimuth and elevation of zero, the viewer looks along `ground.away`.
function viewAxes({ azimuth, elevation } = view) {
  const right = addScaled(scaled(ground.across, Math.cos(azimuth)), ground.away, Math.sin(azimuth));
  const above = addScaled(scaled(ground.up, Math.cos(elevation)), cross(ground.up, right), Math.sin(elevation));
  return [right, above, cross(right, above)];
}

function lookFrom(azimuth, elevation) {
  const axes = viewAxes({ azimuth, elevation });
  const extents = axes.map(extent);
  const centre = axes.reduce((sum, axis, index) => addScaled(sum, axis, extents[index].middle), [0, 0, 0]);
  // A scene that is one point, or a line seen from its end, still needs a size.
  const least = Math.max(...extents.map(({ size }) => size)) / 20 || 1;
  view = { azimuth, elevation, centre, span: extents.map(({ size }) => Math.max(size, least)), zoom: 1 };
}

function pixelsPerUnit() {
  const room = (pixels) => Math.max(pixels - 2 * MARGIN_PIXELS, 1);
  return view.zoom * Math.min(room(canvas.clientWidth) / view.span[0], room(canvas.clientHeight) / view.span[1]);
}

// Gives a function from a place to its x and y on the canvas, and its distance towards the viewer.
function projection() {
  const [[right, above, towards], scale] = [viewAxes(), pixelsPerUnit()];
  const [x, y] = [canvas.clientWidth / 2, canvas.clientHeight / 2];
  return (place) => {
    const offset = addScaled(place, view.centre, -1);
    return [x + scale * dot(offset, right), y - scale * dot(offset, above), dot(offset, towards)];
  };
}

// ---- Drawing

function rampColour(share) {
  const position = clamp(share, 0, 1) * (RAMP.length - 1);
  const below = Math.min(Math.floor(position), RAMP.length - 2);
  const part = position - below;
  return `rgb(${addScaled(scaled(RAMP[below], 1 - part), RAMP[below + 1], part).map(Math.round)})`;
}

function lengthText(length) {
  const rounded = Number(length.toPrecision(2));
  return `${rounded} ${rounded === 1 && figure.dataset.unit === "units" ? "unit" : figure.dataset.unit}`;
}

function stroke(corners, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  corners.forEach(([x, y]) => pen.lineTo(x, y));
  pen.stroke();
}

function disc([x, y], radius, colour) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

function label(text, x, y, colour) {
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, fillStyle: colour });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function drawGrid(project, scale) {
  const decade = 10 ** Math.floor(Math.log10(GRID_PIXELS / scale));
  const step = decade * [1, 2, 5, 10, 20].find((factor) => factor * decade * scale >= GRID_PIXELS);
  find(".scale").textContent = lengthText(step);
  find(".scale").style.width = `${step * scale}px`;
  // Counted in squares from the start. Zoomed in, only those about the centre can be seen.
  const reach = Math.ceil((2 * canvas.clientWidth) / GRID_PIXELS);
  const [[left, right], [near, far]] = [ground.across, ground.away].map((direction) => {
    const [{ low, high }, centre] = [extent(direction), Math.round(dot(view.centre, direction) / step)];
    return [Math.ceil(low / step) - 1, Math.floor(high / step) + 1].map((end) => clamp(end, centre - reach, centre + reach));
  });
  const floor = scaled(ground.up, ground.floor);
  const node = (i, j) => project(addScaled(addScaled(floor, ground.across, i * step), ground.away, j * step));
  for (let i = left; i <= right; i++) stroke([node(i, near), node(i, far)], COLOURS.grid, 1);
  for (let j = near; j <= far; j++) stroke([node(left, j), node(right, j)], COLOURS.grid, 1);
}

function drawPoints(project) {
  const radius = clamp(70 / Math.sqrt(scene.points.length), 1.5, 3);
  const dots = scene.points.map((point, index) => ({ at: project(point), colour: pointColours[index] }));
  dots.sort((a, b) => a.at[2] - b.at[2]).forEach(({ at, colour }) => disc(at, radius, colour));
}

function drawPath(project, scale) {
  const path = scene.path.map(project);
  for (const { at, corners } of scene.frusta) {
    const rim = corners.map((ray) => project(addScaled(scene.path[at], ray, FRUSTUM_PIXELS / scale)));
    rim.forEach((corner, index) => stroke([path[at], corner, rim[(index + 1) % 4]], "#555", 0.8));
    stroke(rim.slice(0, 2), COLOURS.ink, 2); // the image's top edge
  }
  path.slice(1).forEach((to, from) => stroke([path[from], to], lost.has(from + 1) ? COLOURS.lost : COLOURS.path, 2.2));
  // The path may stand still while the motion is lost, and a line alone would not show that.
  lost.forEach((index) => disc(path[index], 4, COLOURS.lost));
  // Each has its own size and side, so that both show where they coincide.
  for (const [name, at, radius, drop] of [["start", path[0], 6, 17], ["end", path[path.length - 1], 4, -15]]) {
    disc(at, radius, COLOURS[name]);
    label(name, at[0], at[1] + drop, COLOURS.ink);
  }
}

function drawAxes() {
  const [right, above] = viewAxes();
  const tip = (axis, length) => [48 + length * right[axis], canvas.clientHeight - 48 - length * above[axis]];
  AXIS_COLOURS.forEach((colour, axis) => {
    if (Math.hypot(right[axis], above[axis]) < 0.2) return; // seen from its end, it would hide the others
    stroke([tip(axis, 0), tip(axis, 28)], colour, 2);
    label("xyz"[axis], ...tip(axis, 38), colour);
  });
}

function draw() {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  if (!width || !height) return;
  // Setting the size also clears the canvas.
  [canvas.width, canvas.height] = [width, height].map((pixels) => Math.round(pixels * devicePixelRatio));
  pen.scale(canvas.width / width, canvas.height / height);
  Object.assign(pen, { font: "13px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  pen.lineJoin = pen.lineCap = "round";
  for (const layer of [drawGrid, drawPoints, drawPath, drawAxes]) layer(projection(), pixelsPerUnit());
}

let pendingDraw;
function redraw() {
  cancelAnimationFrame(pendingDraw);
  pendingDraw = requestAnimationFrame(draw);
}

// ---- Controls

function turn(dx, dy) {
  view.azimuth -= dx * TURN_PER_PIXEL;
  view.elevation = clamp(view.elevation + dy * TURN_PER_PIXEL, -Math.PI / 2, Math.PI / 2);
}

function pan(dx, dy) {
  const [[right, above, towards], scale] = [viewAxes(), pixelsPerUnit()];
  view.centre = addScaled(addScaled(view.centre, right, -dx / scale), above, dy / scale);
  // Sliding the centre to the depth of what is in sight changes no pixel, and keeps that in sight during a turn.
  const inSight = framed.map(projection()).filter(([x, y]) => x > 0 && y > 0 && x < canvas.clientWidth && y < canvas.clientHeight);
  if (inSight.length) view.centre = addScaled(view.centre, towards, quantile(inSight.map((at) => at[2]), 0.5));
}

// What lies at `x` and `y` from the middle of the canvas stays there.
function zoom(factor, x = 0, y = 0) {
  const before = view.zoom;
  view.zoom = clamp(before * factor, ...ZOOM_RANGE);
  pan(x * (1 - view.zoom / before), y * (1 - view.zoom / before));
}

function fromMiddle([x, y]) {
  const box = canvas.getBoundingClientRect();
  return [x - box.left - box.width / 2, y - box.top - box.height / 2];
}

const actions = {
  reset: () => lookFrom(-Math.PI / 6, Math.PI / 6),
  top: () => lookFrom(0, Math.PI / 2),
  side: () => lookFrom(0, 0),
  in: () => zoom(ZOOM_STEP),
  out: () => zoom(1 / ZOOM_STEP),
};
const KEYS = { r: "reset", t: "top", s: "side", "+": "in", "=": "in", "-": "out" };
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

// A handler gives false for an event that it leaves to the browser.
function on(element, type, handler) {
  const listener = (event) => {
    if (handler(event) === false) return;
    event.preventDefault();
    redraw();
  };
  element.addEventListener(type, listener, { passive: false });
}

const pointers = new Map();
// The wheel scrolls the page, except from a click on the canvas until the pointer leaves it.
let ownsWheel = false;

on(canvas, "pointerdown", (event) => {
  pointers.set(event.pointerId, [event.clientX, event.clientY]);
  canvas.setPointerCapture(event.pointerId);
  ownsWheel = true;
  return false;
});
on(canvas, "pointermove", (event) => {
  const [from, to] = [pointers.get(event.pointerId), [event.clientX, event.clientY]];
  if (!from) return false;
  pointers.set(event.pointerId, to);
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const other = [...pointers.values()].find((at) => at !== to);
  if (other) {
    const gap = (at) => Math.max(Math.hypot(at[0] - other[0], at[1] - other[1]), 1);
    pan(dx / 2, dy / 2);
    zoom(gap(to) / gap(from), ...fromMiddle([(to[0] + other[0]) / 2, (to[1] + other[1]) / 2]));
  } else (event.shiftKey || event.buttons > 1 ? pan : turn)(dx, dy);
});
for (const type of ["pointerup", "pointercancel"]) canvas.addEventListener(type, (event) => pointers.delete(event.pointerId));
for (const type of ["pointerleave", "blur"]) canvas.addEventListener(type, () => (ownsWheel = false));
canvas.addEventListener("contextmenu", (event) => event.preventDefault());
on(canvas, "wheel", (event) => {
  // A touchpad's pinch comes as a wheel with Ctrl, in small steps.
  const isAskedFor = event.ctrlKey || event.metaKey;
  if (!ownsWheel && !isAskedFor) return false;
  const pixels = event.deltaY * (event.deltaMode ? 40 : isAskedFor ? 4 : 1);
  zoom(2 ** clamp(-pixels / WHEEL_PIXELS, -0.5, 0.5), ...fromMiddle([event.clientX, event.clientY]));
});
on(figure, "keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target === find("select")) return false;
  const [arrow, action] = [event.target === canvas && ARROWS[event.key], KEYS[event.key.toLowerCase()]];
  if (arrow) (event.shiftKey ? pan : turn)(...scaled(arrow, KEY_PIXELS));
  else if (action) actions[action]();
  else return false;
});
figure.querySelectorAll("button").forEach((button) => on(button, "click", actions[button.name]));
on(find("select"), "change", ({ target }) => {
  setUp([scene.up, ...AXES.flatMap((axis) => [axis, scaled(axis, -1)])][target.selectedIndex]);
});

// Moving the window to another screen changes the pixels' density but not the canvas's size.
function watchDensity() {
  matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", watchDensity, { once: true });
  redraw();
}

const keyColours = { ".path": COLOURS.path, ".lost": COLOURS.lost, ".ramp": `linear-gradient(90deg,${RAMP.map((rgb) => `rgb(${rgb})`)})` };
for (const [key, colour] of Object.entries(keyColours)) find(key)?.style.setProperty("background", colour);
setUp(scene.up);
figure.hidden = false;
draw();
watchDensity();
new ResizeObserver(redraw).observe(canvas);
