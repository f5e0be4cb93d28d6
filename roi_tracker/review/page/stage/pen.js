// Drawing on the stage in the frame's coordinates, with lines and letters of a fixed size on screen.
import { scale, toScreen } from "./view.js";

/** The canvas's context, cleared, at the screen's resolution, in CSS pixels. */
export function cleared(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((each) => Math.round(each * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { lineJoin: "round", lineCap: "round", textBaseline: "middle" });
}

export function pathOf(lines, closed = true) {
  const path = new Path2D();
  for (const line of lines) {
    line.forEach((point, place) => path[place ? "lineTo" : "moveTo"](...toScreen(point)));
    if (closed) path.closePath();
  }
  return path;
}

export function ring(centre, radius) {
  const path = new Path2D();
  path.arc(...toScreen(centre), radius * scale(), 0, 2 * Math.PI);
  return path;
}

/** A dark edge keeps the line visible on any ground. */
export function paint(context, path, colour, { fill = 0, width = 1.5, opacity = 1, dashed = false } = {}) {
  context.save();
  Object.assign(context, { globalAlpha: fill * opacity, fillStyle: colour });
  if (fill) context.fill(path, "evenodd");
  if (dashed) context.setLineDash([6, 5]);
  Object.assign(context, { globalAlpha: 0.35 * opacity, strokeStyle: "#000", lineWidth: width + 1.5 }).stroke(path);
  Object.assign(context, { globalAlpha: opacity, strokeStyle: colour, lineWidth: width }).stroke(path);
  context.restore();
}

export const spot = (context, point, colour, radius = 4) => paint(context, ring(point, radius / scale()), colour, { fill: 1 });

/** A tag whose middle is `lift` screen pixels above the point. */
export function label(context, text, point, { fill, ink = "#000" }, lift = 0, opacity = 1) {
  const [x, y] = toScreen(point);
  context.save();
  Object.assign(context, { font: "600 11.5px system-ui, sans-serif", textAlign: "center", globalAlpha: opacity });
  const width = Math.max(17, context.measureText(text).width + 9);
  context.beginPath();
  context.roundRect(x - width / 2, y - lift - 8.5, width, 17, 4);
  Object.assign(context, { fillStyle: fill }).fill();
  Object.assign(context, { fillStyle: ink }).fillText(text, x, y - lift + 0.5);
  context.restore();
}
