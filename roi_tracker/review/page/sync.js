// Keeping the page and the files alike: edits are saved in order, and other tabs' edits are fetched.
import { address, get, post } from "./server.js";
import { busy, change, state } from "./state.js";
import { toast } from "./toast.js";

let queue = Promise.resolve();
let edits = 0; // an answer that was asked for before the latest edit is out of date
let failures = 0;
let latest = null; // the server's last word, without the edits that are on their way

/**
 * Send an edit once the earlier ones are saved. `content` gets the server's latest account of the clip, for
 * the version that the edit builds on. Resolves to whether it was saved.
 */
export function save(path, content = () => ({})) {
  const [url, failuresBefore] = [address(path), failures];
  edits++;
  change({ saving: state.saving + 1 });
  queue = queue.then(async () => {
    let saved = false;
    try {
      if (failures === failuresBefore) { // or else it builds on an edit that was refused
        const { clip, notices } = await post(url, content(latest));
        [latest, saved] = [clip, true];
        if (notices.length) setTimeout(toast, 0, notices.join(" "), "doubt"); // over the edit's own message
      }
    } catch (error) {
      failures++;
      toast(`Not saved: ${error.message}`, "bad");
      latest = await get(address()).catch(() => latest);
    }
    change({ saving: state.saving - 1 });
    if (!state.saving) change({ clip: structuredClone(latest) });
    if (!saved) change({ shape: null, grid: null });
    return saved;
  });
  return queue;
}

/** Replace the clip's "setup" or "plan": on the page at once, then on disk. */
export function replace(name, value) {
  state.clip[name].value = value;
  return save(`/${name}`, (clip) => ({ value, version: clip[name].version }));
}

export const allSaved = () => queue;

export async function refresh() {
  const [number, editsBefore] = [state.number, edits];
  if (state.saving) return;
  const [clip, clips] = await Promise.all([get(address()), get("clips")]);
  if (number !== state.number || edits !== editsBefore || state.sketch) return;
  if (JSON.stringify([clip, clips]) === JSON.stringify([state.clip, state.clips])) return;
  if (clip.setup.version !== latest?.setup.version) change({ shape: null, grid: null, history: [] });
  if (clip.result?.version !== latest?.result?.version) change({ undone: [] });
  latest = clip;
  change({ clip: structuredClone(clip), clips, failure: null });
}

export async function keepInStep() {
  addEventListener("beforeunload", (event) => state.saving > 1 && event.preventDefault());
  for (;;) {
    await new Promise((wake) => setTimeout(wake, busy() ? 300 : 1500));
    if (state.clip && !document.hidden) await refresh().catch(() => {}); // the header shows a lost server
  }
}
