// The picture: draws it with what the step adds, and passes the pointer on. Unclaimed drags move the view.
import { change, state, watch } from "../state.js";
import { detailOf } from "./detail.js";
import { cleared } from "./pen.js";
import { panBy, scale, toFrame, toScreen, zoomBy, zoomed } from "./view.js";

const canvas = document.getElementById("picture");
const SLACK = 4; // screen pixels that a click may slip

export function startStage(currentStep) {
  let due = false;
  const redraw = () => {
    if (due) return;
    due = true;
    requestAnimationFrame(() => {
      due = false;
      draw(currentStep());
    });
  };
  watch(redraw);
  new ResizeObserver(redraw).observe(canvas);
  listenToPointer(currentStep);
}

function draw(step) {
  const context = cleared(canvas);
  const { shown, clip } = state;
  canvas.dataset.frame = shown?.frame ?? "";
  if (!shown) return;
  const placed = ([x, y, width, height]) => [...toScreen([x - 0.5, y - 0.5]), width * scale(), height * scale()];
  const whole = placed([0, 0, clip.width, clip.height]);
  if (shown.picture) context.drawImage(shown.picture, ...whole);
  else Object.assign(context, { fillStyle: "#252a32" }).fillRect(...whole);
  const detail = detailOf(shown);
  if (detail) context.drawImage(detail.picture, ...placed(detail.box));
  step.draw(context);
}

/** A step may have `grab(point)`, which returns {move, drop} to claim a drag, `click`, `hover` and `cursor`. */
function listenToPointer(currentStep) {
  const pointOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return toFrame([event.clientX - left, event.clientY - top]);
  };
  let press = null;
  canvas.onpointerdown = (event) => {
    if (!state.shown) return;
    canvas.setPointerCapture(event.pointerId);
    document.activeElement.blur(); // a name being typed is saved before the selection changes
    press = { last: event, dragging: false, claim: event.button === 0 && currentStep().grab?.(pointOf(event)) };
  };
  canvas.onpointermove = (event) => {
    if (!state.shown) return;
    if (!press) {
      currentStep().hover?.(pointOf(event));
      canvas.style.cursor = currentStep().cursor?.(pointOf(event)) ?? (zoomed() ? "grab" : "default");
      return;
    }
    const [right, down] = [event.clientX - press.last.clientX, event.clientY - press.last.clientY];
    if (!press.dragging && Math.hypot(right, down) < SLACK) return;
    Object.assign(press, { last: event, dragging: true });
    if (press.claim) return press.claim.move(pointOf(event));
    change({ follow: false });
    panBy(right, down);
  };
  canvas.onpointerup = (event) => {
    if (press?.dragging && press.claim) press.claim.drop();
    if (press && !press.dragging && event.button === 0) currentStep().click?.(pointOf(event));
    press = null;
  };
  canvas.onpointercancel = () => {
    press = null;
    change({ sketch: null });
  };
  canvas.oncontextmenu = (event) => event.preventDefault();
  const zoom = (event) => {
    event.preventDefault();
    const pace = event.ctrlKey ? 0.01 : event.deltaMode ? 0.06 : 0.002; // a pinch, lines, or pixels
    if (state.shown) zoomBy(Math.exp(-event.deltaY * pace), pointOf(event));
  };
  canvas.addEventListener("wheel", zoom, { passive: false });
}
