// @ts-check
"use strict";

/** @typedef {[number, number]} Point */
/** @typedef {{at: Point, radius: number, side?: string}} Dot */
/** @typedef {{a: Point, b: Point, age: number}} Line */
/** @typedef {{teams: Point[][], age: number}} Group */
/** @typedef {{on_earth: boolean, waiting: Dot[], matches: Line[], groups?: Group[]}} Sample */
/** @typedef {{x: number, y: number, halfWidth: number, halfHeight: number}} Area */

const sideColours = ["#0072b2", "#e69f00", "#cc79a7", "#56b4e9", "#d55e00"];
const matchColour = "#009e73";
const metresPerDegree = 111195;
const fadeSeconds = 20;

/** @param {Sample} sample @returns {Point[]} */
const pointsOf = (sample) => [
  ...sample.waiting.map((d) => d.at), ...sample.matches.flatMap((m) => [m.a, m.b]), ...(sample.groups ?? []).flatMap((g) => g.teams.flat()),
];

/**
 * Groups that are located by one number, such as a rating, would hide each other. So each gets a row.
 * @param {Sample} sample @returns {boolean}
 */
const hasRows = (sample) => !!sample.groups && !sample.on_earth && pointsOf(sample).every((p) => p[1] === 0);

/** Draws one pool's waiting requests, their radii, and its latest matches. */
class PoolMap { // oxlint-disable-line no-unused-vars -- page.js follows in the same script
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    /** @type {Area | null} */
    this.area = null;
    /** @type {string[]} */
    this.sides = [];
  }

  /** Forgets the view and the colours, for another pool. */
  reset() {
    this.area = null;
    this.sides = [];
  }

  /** @param {string} side @returns {string} */
  colourOf(side) {
    if (!this.sides.includes(side)) this.sides.push(side);
    return sideColours[this.sides.indexOf(side) % sideColours.length] ?? matchColour;
  }

  /**
   * Frames the bulk of some points. The view moves only if that has changed much, so that it does not jitter.
   * @param {Point[]} points @param {number} least @returns {Area}
   */
  frame(points, least) {
    /** @param {0 | 1} axis @returns {Point} its middle and half its length */
    const bulk = (axis) => {
      const sorted = points.map((p) => p[axis]).sort((a, b) => a - b);
      const cut = Math.floor(sorted.length * 0.03);
      const low = sorted[cut] ?? 0, high = sorted[sorted.length - 1 - cut] ?? 0;
      return [(low + high) / 2, Math.max((high - low) * 0.58, least)];
    };
    const [x, halfWidth] = bulk(0), [y, halfHeight] = bulk(1), old = this.area;
    /** @param {number} middle @param {number} half @param {number} oldMiddle @param {number} oldHalf @returns {boolean} */
    const similar = (middle, half, oldMiddle, oldHalf) => Math.abs(middle - oldMiddle) + Math.abs(half - oldHalf) < 0.35 * oldHalf;
    if (old && similar(x, halfWidth, old.x, old.halfWidth) && similar(y, halfHeight, old.y, old.halfHeight)) return old;
    return (this.area = { x, y, halfWidth, halfHeight });
  }

  /** @param {Sample} sample */
  draw(sample) {
    const { canvas } = this, width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
    if (!pen) return;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);

    const inRows = hasRows(sample), groups = sample.groups ?? [];
    const area = this.frame(pointsOf(sample), sample.on_earth ? 0.004 : 1e-9);
    // A unit is a metre on Earth, where a degree of longitude is shorter than one of latitude.
    const unitsY = sample.on_earth ? metresPerDegree : 1, unitsX = sample.on_earth ? unitsY * Math.cos((area.y * Math.PI) / 180) : 1;
    const scale = Math.min(width / (2 * area.halfWidth * unitsX), height / (2 * area.halfHeight * unitsY));
    /** @param {Point} p @returns {Point} */
    const pixel = (p) => [width / 2 + (p[0] - area.x) * unitsX * scale, inRows ? height / 6 : height / 2 - (p[1] - area.y) * unitsY * scale];
    /** @param {Point} p @param {number} radius @param {string} colour @param {number} opacity */
    const disc = (p, radius, colour, opacity) => {
      pen.beginPath();
      pen.arc(...pixel(p), Math.min(radius, 4 * width), 0, 2 * Math.PI);
      pen.fillStyle = pen.strokeStyle = colour;
      pen.globalAlpha = opacity;
      pen.fill();
    };

    for (const dot of sample.waiting) {
      disc(dot.at, dot.radius * scale, this.colourOf(dot.side ?? ""), Math.min(0.07, 3 / sample.waiting.length));
      pen.globalAlpha = 0.3;
      pen.stroke();
    }
    pen.lineWidth = 2.5;
    for (const match of sample.matches) {
      const opacity = Math.max(0.15, 1 - match.age / fadeSeconds);
      disc(match.a, 2.5, matchColour, opacity);
      disc(match.b, 2.5, matchColour, opacity);
      pen.beginPath();
      pen.moveTo(...pixel(match.a));
      pen.lineTo(...pixel(match.b));
      pen.stroke();
    }
    for (const [i, group] of groups.entries()) {
      const below = inRows ? ((groups.length - i + 1) * height * 0.72) / (Math.max(groups.length, 15) + 1) : 0;
      pen.globalAlpha = Math.max(0.15, 1 - group.age / fadeSeconds);
      drawGroup(pen, group.teams.map((team) => team.map(pixel).map(([x, y]) => [x, y + below])));
    }
    for (const dot of sample.waiting) disc(dot.at, 3.2, this.colourOf(dot.side ?? ""), 1);
    drawScale(pen, scale, height, sample.on_earth);
  }
}

/**
 * Joins each member to the group's middle. Every other team is hollow.
 * @param {CanvasRenderingContext2D} pen @param {Point[][]} teams in pixels
 */
function drawGroup(pen, teams) {
  const members = teams.flat();
  /** @param {0 | 1} axis @returns {number} */
  const middle = (axis) => members.reduce((sum, p) => sum + p[axis], 0) / members.length;
  pen.strokeStyle = matchColour;
  pen.lineWidth = 1.5;
  pen.beginPath();
  for (const member of members) {
    pen.moveTo(middle(0), middle(1));
    pen.lineTo(...member);
  }
  pen.stroke();
  for (const [number, team] of teams.entries()) {
    pen.fillStyle = number % 2 ? "#fff" : matchColour;
    for (const member of team) {
      pen.beginPath();
      pen.arc(...member, 3, 0, 2 * Math.PI);
      pen.fill();
      pen.stroke();
    }
  }
}

/**
 * Draws a bar of a round length in the lower left corner.
 * @param {CanvasRenderingContext2D} pen @param {number} scale @param {number} height @param {boolean} inMetres
 */
function drawScale(pen, scale, height, inMetres) {
  const power = 10 ** Math.floor(Math.log10(120 / scale));
  const length = power * ([5, 2].find((times) => times * power * scale <= 120) ?? 1);
  const label = !inMetres ? `${+length.toPrecision(1)}` : length >= 1000 ? `${length / 1000} km` : `${length} m`;
  pen.globalAlpha = 1;
  pen.fillStyle = "#55626f";
  pen.fillRect(14, height - 14, length * scale, 2);
  pen.font = "12px system-ui, sans-serif";
  pen.fillText(label, 14, height - 20);
}
