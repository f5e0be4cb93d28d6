// Large frames arrive scaled down. When the view comes to rest zoomed in, its part is fetched in full.
import { change, state, whenChanged } from "../state.js";
import { fetchPicture } from "./frames.js";
import { scale, visible } from "./view.js";

let detail = null;
let timer;

export const detailOf = (shown) => (detail?.of === shown.picture ? detail : null);

function wanted() {
  const { shown, clip, playing } = state;
  if (!shown?.picture || playing || shown.picture.width === clip.width) return null;
  return scale() * devicePixelRatio > shown.picture.width / clip.width ? [state.number, shown.frame, visible()] : null;
}

whenChanged(wanted, () => {
  clearTimeout(timer);
  timer = setTimeout(async () => {
    if (!wanted()) return;
    const [shown, box] = [state.shown, visible()];
    const part = await fetchPicture(shown.frame, box).catch(() => null); // the coarse picture stays
    if (part && shown.picture === state.shown?.picture) detail = { of: shown.picture, picture: part.picture, box };
    change();
  }, 60);
});
