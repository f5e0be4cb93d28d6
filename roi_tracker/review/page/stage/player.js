// Going to a frame, and playing. A picture and its regions come onto the stage together or not at all.
import { change, span, state, whenChanged } from "../state.js";
import { toast } from "../toast.js";
import { edition, fetchFrame } from "./frames.js";

let loading = null;

/** Resolves when the stage has caught up. While a frame loads, only the latest wish is kept. */
export function goTo(frame) {
  const { first, last } = span();
  change({ frame: Math.min(Math.max(Math.round(frame), first), last) });
  loading ??= Promise.resolve().then(catchUp);
  return loading;
}

async function catchUp() {
  const wish = () => String([state.frame, edition()]);
  try {
    for (let fetched; state.clip && fetched !== wish(); ) {
      const [frame, asked, before] = [state.frame, String(edition()), state.shown?.frame];
      fetched = wish();
      const shown = await fetchFrame(frame);
      if (asked !== String(edition())) continue;
      change({ shown });
      if (state.frame !== frame) continue;
      if (shown.frame !== frame) change({ frame: shown.frame, playing: false });
      const next = frame + (frame === before - 1 ? -1 : 1);
      if (next >= span().first && next <= span().last) fetchFrame(next).catch(() => {});
    }
  } catch (error) {
    change({ playing: false, frame: state.shown?.frame ?? state.frame });
    toast(error.message, "bad");
  }
  loading = null;
}

export function pauseAt(frame) {
  change({ playing: false });
  return goTo(frame);
}

let run = 0;

/** Play up to frame `last`. Frames are dropped if they cannot be shown in time. */
export async function play(last = span().last, speed = null) {
  const mine = ++run;
  if (state.frame >= last) await goTo(span().first);
  change({ playing: true });
  let [position, then] = [state.frame, performance.now()];
  while (state.frame < last) {
    await new Promise(requestAnimationFrame);
    if (!state.playing || mine !== run) return;
    const now = performance.now();
    position += (Math.min(now - then, 250) / 1000) * Math.max(state.clip.fps, 2) * (speed ?? state.speed);
    then = now;
    if (Math.floor(position) > state.frame) await goTo(Math.min(Math.floor(position), last));
  }
  change({ playing: false });
}

export const togglePlay = () => (state.playing ? pauseAt(state.shown.frame) : play());

whenChanged(edition, () => state.shown && goTo(state.frame));
