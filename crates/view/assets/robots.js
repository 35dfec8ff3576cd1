// Draws robots and their routes, for a plan being played and for a live fleet alike.

import { outlineOf, placed, reachTowards } from "./body.js";
import { themed } from "./dom.js";
import { Labels, arrowhead, circle, fill, polygon, polyline, stroke } from "./marks.js";
import { between, clamp, distance, halfway } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {CanvasRenderingContext2D} Pen */
/**
 * @typedef {object} Robot One robot at one moment. What few robots need in a frame is a function.
 * @property {string} id
 * @property {number} rank Any number that stays its own.
 * @property {string} colour
 * @property {import("./body.js").Body} body
 * @property {Point} at
 * @property {number | null} heading
 * @property {Point | null} towards
 * @property {Point | null} goal
 * @property {number | null} goalHeading
 * @property {boolean} troubled
 * @property {() => Point[]} ahead
 * @property {() => Point[]} [behind]
 * @property {Point[]} [cleared]
 * @property {Point[]} [proposal]
 * @property {string[]} [waitingFor]
 * @property {boolean} [silent]
 * @property {() => Account} account
 */
/**
 * @typedef {object} Account A robot in words.
 * @property {string} state
 * @property {string} [tone]
 * @property {string} aside
 * @property {import("./dom.js").Fact[]} facts
 */
/** @typedef {{name: string, area?: [Point, Point], lane?: Point[]}} Closure */
/** @typedef {{robots: Robot[], closures: Closure[]}} Scene */

/** With more robots than this in view, names would hide the floor. */
const MOST_NAMES = 150;
/** In pixels. */
const LEAST_RADIUS = 1.7;

/**
 * @param {Pen} pen
 * @param {Camera} camera
 * @param {Scene} scene
 * @param {{picked: Robot | undefined, routes: boolean, names: boolean}} options
 */
export function drawScene(pen, camera, { robots, closures }, { picked, routes, names }) {
  const labels = new Labels(pen);
  pen.lineCap = pen.lineJoin = "round";
  for (const closure of closures) drawClosure(pen, camera, closure, labels);
  for (const robot of robots) {
    if (robot !== picked) drawRoute(pen, camera, robot, routes ? (picked ? 0.25 : 0.75) : 0, robots.length > MOST_NAMES);
  }
  if (picked) {
    polyline(pen, (picked.behind ? picked.behind() : []).map((point) => camera.toScreen(point)));
    stroke(pen, picked.colour, 2, 0.7, [0.1, 5]);
    drawRoute(pen, camera, picked, 1, false);
  }
  const shown = robots.filter((robot) => camera.shows(camera.toScreen(robot.at), robot.body.reach * camera.scale + 20));
  for (const robot of shown) drawBody(pen, camera, robot);
  drawWaits(pen, camera, robots);
  if (picked) {
    surround(pen, camera, picked, 5);
    stroke(pen, themed("ink"), 2);
  }
  const hasRoom = (/** @type {Robot} */ { body }) => shown.length <= (body.reach * camera.scale < 5 ? 12 : MOST_NAMES);
  const others = names ? shown.filter((robot) => robot !== picked && hasRoom(robot)) : [];
  const write = (/** @type {Robot} */ robot, margin = 0) => {
    const [centre, across, down] = boxAround(camera, robot);
    labels.write(robot.id, centre, [across + margin, down + margin], themed("panel"), themed("ink"));
  };
  if (picked) write(picked, 5);
  for (const robot of picked && names ? [picked, ...others] : others) labels.keepClear(...boxAround(camera, robot));
  for (const robot of others) write(robot, robot.troubled ? 3 : 0);
}

/** @type {(camera: Camera, body: Robot["body"], pose: import("./body.js").Pose) => Point[]} */
const cornersOnScreen = (camera, body, pose) => outlineOf(body, pose).map((corner) => camera.toScreen(corner));

/** @type {(camera: Camera, robot: Robot) => [centre: Point, halfWidth: number, halfHeight: number]} */
function boxAround(camera, robot) {
  const [corners, reach] = [cornersOnScreen(camera, robot.body, robot), robot.body.reach * camera.scale];
  if (!corners.length) return [camera.toScreen(robot.at), reach, reach];
  const [xs, ys] = [0, 1].map((axis) => corners.map((corner) => corner[axis]));
  const [left, top, right, bottom] = [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
  return [[(left + right) / 2, (top + bottom) / 2], (right - left) / 2, (bottom - top) / 2];
}

/** @type {(pen: Pen, camera: Camera, robot: Robot, margin: number) => void} */
function surround(pen, camera, robot, margin) {
  const corners = cornersOnScreen(camera, robot.body, robot);
  if (corners.length) polygon(pen, corners, margin);
  else circle(pen, camera.toScreen(robot.at), Math.max(robot.body.reach * camera.scale, LEAST_RADIUS) + margin);
}

/** @type {(pen: Pen, camera: Camera, robot: Robot, strength: number, crowded: boolean) => void} */
function drawRoute(pen, camera, robot, strength, crowded) {
  const radius = robot.body.core * camera.scale;
  const trace = (/** @type {Point[]} */ points, aside = 0) =>
    polyline(pen, points.map((point) => camera.toScreen(point)).map(([x, y]) => [x + aside, y + aside]));
  if (robot.cleared) {
    trace(robot.cleared);
    stroke(pen, robot.colour, Math.max(radius * 1.2, 4), robot.silent ? 0.2 : 0.4);
  }
  if (!strength) return;
  // Hairlines are far cheaper to draw than wide strokes.
  const width = strength === 1 ? 3 : crowded ? 1 / devicePixelRatio : clamp(radius / 5, 1.2, 2.5);
  // Routes that share a lane lie side by side, as on a transit map.
  const aside = strength === 1 ? 0 : [0, 1, -1, 2, -2][robot.rank % 5] * Math.min(radius / 4, width + 0.5);
  trace(robot.ahead(), aside);
  stroke(pen, robot.colour, width, strength);
  if (robot.proposal && robot.proposal.length) {
    trace(robot.proposal, aside);
    stroke(pen, robot.colour, width, 1, [5, 7]);
  }
  if (robot.goal && (radius > 3 || !crowded)) {
    circle(pen, camera.toScreen(robot.goal), Math.max(radius - width / 2, 3));
    stroke(pen, robot.colour, Math.min(width, 2), Math.min(1, strength * 1.5));
    const corners = cornersOnScreen(camera, robot.body, { at: robot.goal, heading: robot.goalHeading });
    if (corners.length) {
      polygon(pen, corners);
      stroke(pen, robot.colour, 1, strength * 0.8);
    }
  }
}

/** @type {(pen: Pen, camera: Camera, robot: Robot) => void} */
function drawBody(pen, camera, robot) {
  const { body, heading } = robot;
  const [at, core, colour] = [camera.toScreen(robot.at), body.core * camera.scale, robot.silent ? themed("node") : robot.colour];
  pen.fillStyle = colour;
  if (body.reach * camera.scale <= LEAST_RADIUS) {
    // To scale, down to the least size that can be seen. At that size a square looks the same, and costs half.
    pen.fillRect(at[0] - 0.9 * LEAST_RADIUS, at[1] - 0.9 * LEAST_RADIUS, 1.8 * LEAST_RADIUS, 1.8 * LEAST_RADIUS);
  } else if (body.footprint.length && heading === null) {
    // It may face any way, so it may be anywhere in this disc.
    surround(pen, camera, robot, 0);
    fill(pen, colour, 0.2);
    stroke(pen, colour, 1.5, 1, [6, 5]);
    circle(pen, at, core);
    fill(pen, colour);
  } else {
    surround(pen, camera, robot, 0);
    pen.fill();
  }
  if (heading !== null && core >= 3) {
    const ahead = (/** @type {number} */ metres) => camera.toScreen(placed(robot, [metres, 0]));
    arrowhead(pen, ahead(body.nose - 0.6 * body.core), at, ahead(body.nose), core * 0.5);
    fill(pen, "#fff", 0.9);
  } else if (heading === null && robot.towards && core >= 5) {
    arrowhead(pen, at, at, camera.toScreen(robot.towards), core * 0.5);
    fill(pen, "#fff", 0.9);
  }
  if (heading !== null && body.footprint.length && core >= 5) {
    circle(pen, at, core / 7);
    fill(pen, "#fff", 0.9);
  }
  if (robot.troubled) {
    surround(pen, camera, robot, 2.5);
    stroke(pen, themed("bad"), 2, 1, [3, 5]);
  }
}

/** @type {(pen: Pen, camera: Camera, robots: Robot[]) => void} */
function drawWaits(pen, camera, robots) {
  const waiting = robots.filter((robot) => robot.waitingFor && robot.waitingFor.length);
  const named = new Map(waiting.length ? robots.map((robot) => [robot.id, robot]) : []);
  for (const robot of waiting) {
    for (const other of (robot.waitingFor || []).flatMap((id) => named.get(id) || [])) {
      const [from, to] = [camera.toScreen(robot.at), camera.toScreen(other.at)];
      const length = distance(from, to) || 1;
      const tip = between(to, from, (reachTowards(other.body, other, robot.at) * camera.scale + 5) / length);
      polyline(pen, [between(from, to, (reachTowards(robot.body, robot, other.at) * camera.scale) / length), tip]);
      stroke(pen, themed("warn"), 1.5);
      arrowhead(pen, tip, from, to, 6);
      fill(pen, themed("warn"));
    }
  }
}

/** @type {(pen: Pen, camera: Camera, closure: Closure, labels: Labels) => void} */
function drawClosure(pen, camera, { name, area, lane }, labels) {
  const points = (area || lane || []).map((point) => camera.toScreen(point));
  const [a, b] = points;
  if (!b) return;
  if (lane) {
    polyline(pen, points);
    stroke(pen, themed("bad"), 8, 0.25);
    stroke(pen, themed("bad"), 3, 1, [2, 6]);
  } else {
    pen.beginPath();
    pen.rect(a[0], a[1], b[0] - a[0], b[1] - a[1]);
    fill(pen, themed("bad"), 0.1);
    stroke(pen, themed("bad"), 1.5);
    pen.save();
    pen.clip();
    const [width, height] = camera.size;
    for (let x = 0; x < width + height; x += 10) {
      polyline(pen, [[x, 0], [x - height, height]]);
      stroke(pen, themed("bad"), 1, 0.4);
    }
    pen.restore();
  }
  const [middle, from, to] = halfway(points);
  labels.write(name, middle, Math.abs(to[1] - from[1]) / 2 + 3, themed("panel"), themed("bad"));
}
