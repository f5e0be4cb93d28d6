// Changes to the setup. Each is saved at once, and can be undone while the clip is open.
import { change, state } from "../state.js";
import { replace } from "../sync.js";
import { toast } from "../toast.js";
import { distance, tidy, wells } from "./geometry.js";

export const KINDS = {
  arenas: { title: "Arenas", noun: "arena", colour: "#74b3ff" },
  zones: { title: "Zones", noun: "zone", colour: "#5fd08d" },
  ignore: { title: "Ignored areas", noun: "ignored area", colour: "#ff8a84" },
};

export const shapesOf = (kind) => state.clip.setup.value[kind] ?? [];
export const selected = () => state.shape && shapesOf(state.shape.kind)[state.shape.index];

export async function editSetup(changes) {
  const before = state.clip.setup.value;
  change({ history: [...state.history, before], sketch: null });
  if (!(await replace("setup", { ...before, ...changes }))) change({ history: [] });
}

export function undoSetup() {
  if (!state.history.length) return toast("Nothing to undo", "doubt");
  const before = state.history.at(-1);
  change({ history: state.history.slice(0, -1), shape: null, grid: null });
  replace("setup", before);
}

export function addShape(kind, shape) {
  const shapes = shapesOf(kind);
  let number = shapes.length + 1;
  while (shapes.some(({ name }) => name === `${KINDS[kind].noun} ${number}`)) number++;
  change({ tool: null, grid: null, shape: { kind, index: shapes.length } });
  editSetup({ [kind]: [...shapes, { name: `${KINDS[kind].noun} ${number}`, ...shape }] });
}

export function putShape({ kind, index }, shape) {
  change({ grid: null });
  editSetup({ [kind]: shapesOf(kind).with(index, shape) });
}

export function removeShape({ kind, index }) {
  change({ shape: null, grid: null });
  editSetup({ [kind]: shapesOf(kind).toSpliced(index, 1) });
}

/** The wells take the place of all other arenas. */
export function putGrid(box) {
  change({ grid: { box }, tool: null, shape: null });
  editSetup({ arenas: wells({ box, ...state.wells }) });
}

/** A line alone is no scale: it waits on the page for its length. */
export function putScale({ line = state.ruler, ...given }) {
  const scale = { unit: state.unit, ...state.clip.setup.value.scale, ...given };
  if (line) Object.assign(scale, { line, pixels: tidy(distance(...line)) });
  const whole = scale.pixels && scale.length;
  change({ ruler: whole ? null : line, unit: scale.unit, tool: null, sketch: null });
  if (whole) editSetup({ scale });
}

export const scaleLine = () => state.ruler ?? state.clip.setup.value.scale?.line;
