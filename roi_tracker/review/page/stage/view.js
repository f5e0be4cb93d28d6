// Which part of the frame is on the stage. Points are [x, y]; the top left pixel's centre is [0, 0].
import { change, state } from "../state.js";

const canvas = document.getElementById("picture");
const MOST_ZOOM = 24; // screen pixels for each of the frame's
const BORDER = 48; // screen pixels beyond the frame's edge that a zoomed view may show
let chosen = null; // {x, y, scale}, with x and y in the middle of the stage; null shows the whole frame

function whole() {
  const { width, height } = state.clip;
  const scale = Math.min((canvas.clientWidth - 16) / width, (canvas.clientHeight - 16) / height);
  return { x: (width - 1) / 2, y: (height - 1) / 2, scale };
}

const view = () => chosen ?? whole();
export const scale = () => view().scale;
export const zoomed = () => chosen !== null;

export function toScreen([x, y]) {
  const now = view();
  return [(x - now.x) * now.scale + canvas.clientWidth / 2, (y - now.y) * now.scale + canvas.clientHeight / 2];
}

export function toFrame([x, y]) {
  const now = view();
  return [(x - canvas.clientWidth / 2) / now.scale + now.x, (y - canvas.clientHeight / 2) / now.scale + now.y];
}

/** The visible part of the frame, as whole pixels [x, y, width, height]. */
export function visible() {
  const [left, top] = toFrame([0, 0]).map((each) => Math.max(0, Math.floor(each)));
  const [right, bottom] = toFrame([canvas.clientWidth, canvas.clientHeight]).map((each) => Math.ceil(each) + 1);
  return [left, top, Math.min(right, state.clip.width) - left, Math.min(bottom, state.clip.height) - top];
}

export function fit() {
  chosen = null;
  change({ follow: false });
}

function look(x, y, wanted) {
  const within = (value, size, room) => {
    const half = Math.min((room / 2 - BORDER) / wanted, size / 2);
    return Math.min(Math.max(value, half - 0.5), size - half - 0.5);
  };
  const middle = { x: within(x, state.clip.width, canvas.clientWidth), y: within(y, state.clip.height, canvas.clientHeight) };
  chosen = wanted > whole().scale ? { ...middle, scale: wanted } : null;
  change();
}

export function zoomBy(factor, about = [view().x, view().y]) {
  const now = view();
  const wanted = Math.min(now.scale * factor, MOST_ZOOM);
  const kept = now.scale / wanted;
  look(about[0] + (now.x - about[0]) * kept, about[1] + (now.y - about[1]) * kept, wanted);
}

export function panBy(right, down) {
  const now = view();
  look(now.x - right / now.scale, now.y - down / now.scale, now.scale);
}

/** Show a box with room round it. */
export function zoomOn([x, y, width, height]) {
  const wanted = Math.min(canvas.clientWidth / (2.6 * width + 24), canvas.clientHeight / (2.6 * height + 24));
  look(x + width / 2, y + height / 2, Math.min(wanted, MOST_ZOOM));
}

/** Move only if the box nears the edge: against a picture that stays put, the eye can tell who went where. */
export function keepInView([x, y, width, height]) {
  const [[left, top], [right, bottom]] = [toScreen([x, y]), toScreen([x + width, y + height])];
  const margin = 24;
  if (Math.min(left, top, canvas.clientWidth - right, canvas.clientHeight - bottom) > margin) return;
  const most = Math.min((canvas.clientWidth - 6 * margin) / width, (canvas.clientHeight - 6 * margin) / height);
  look(x + width / 2, y + height / 2, Math.min(scale(), most));
}
