// The bar under the picture: playing, stepping, and what is drawn.
import { h } from "../dom.js";
import { change, reviewing, span, state } from "../state.js";
import { button, field, menu } from "../widgets.js";
import { clock } from "../wording.js";
import { pauseAt, togglePlay } from "./player.js";
import { fit, zoomBy, zoomed } from "./view.js";

const ICONS = {
  "Previous frame": "M2 2h2v10H2zM12 2v10L5 7z",
  Play: "M3 1v12l10-6z",
  Pause: "M3 2h3v10H3zM8 2h3v10H8z",
  "Next frame": "M10 2h2v10h-2zM2 2v10l7-5z",
};
const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 4, 8].map((speed) => [speed, `${speed}×`]);

const stepBy = (frames) => pauseAt(state.frame + frames);
const toggle = (name) => change({ [name]: !state[name] });

export function transport() {
  const icon = (name, action) =>
    button(h("svg", { viewBox: "0 0 14 14" }, h("path", { d: ICONS[name] })), action, { "aria-label": name, title: name });
  const typed = (text) => /^\d+$/.test(text) && pauseAt(Number(text));
  return [
    icon("Previous frame", () => stepBy(-1)),
    icon(state.playing ? "Pause" : "Play", togglePlay),
    icon("Next frame", () => stepBy(1)),
    menu("Speed", state.speed, SPEEDS, (speed) => change({ speed: Number(speed) })),
    h("label.muted", {}, "Frame", field("Frame", state.shown?.frame, typed, { class: "short figure" })),
    h("span.figure.grows", { id: "time" }, state.shown && clock(state.shown.time)),
    reviewing() && [
      button("Masks", () => toggle("masks"), { key: "H", pressed: state.masks }),
      button("Trails", () => toggle("trails"), { key: "T", pressed: state.trails }),
    ],
    button("Whole frame", fit, { key: "F", disabled: !zoomed() }),
  ];
}

function arrow({ key, shiftKey }) {
  stepBy((key === "ArrowRight" ? 1 : -1) * (shiftKey ? Math.max(2, Math.round(state.clip.fps)) : 1));
}

export const transportKeys = [
  { keys: [" "], label: "Space", text: "Play or pause", run: togglePlay },
  { keys: ["arrowleft", "arrowright"], label: "←  →", text: "A frame; with Shift, a second", run: arrow, repeats: true },
  { keys: ["home", "end"], label: "Home  End", text: "First or last frame", run: ({ key }) => pauseAt(span()[key === "Home" ? "first" : "last"]) },
  { keys: ["+", "=", "-"], label: "+  −", text: "Zoom", run: ({ key }) => zoomBy(key === "-" ? 1 / 1.4 : 1.4), repeats: true },
  { keys: ["f"], label: "F", text: "Show the whole frame", run: fit },
  { keys: ["h"], label: "H", text: "Hide or show the masks", run: () => toggle("masks") },
  { keys: ["t"], label: "T", text: "Hide or show the trails", run: () => toggle("trails") },
];
