// What follows from the result: its moments, lanes and measures. They are fetched again when it changes.
import { address, get } from "../server.js";
import { goTo } from "../stage/player.js";
import { change, reviewing, state, whenChanged } from "../state.js";

/** One request at a time, after the frame is on the stage. Until the answer, the old one is `outdated`. */
function keepFresh(name, inputs, take = (value) => value, failed = () => []) {
  const wish = () => reviewing() && JSON.stringify([state.number, state.clip.result.version, inputs()]);
  let fetching = false;
  whenChanged(wish, async () => {
    if (fetching || !wish()) return;
    fetching = true;
    change({ outdated: [...state.outdated, name] });
    for (let asked; wish() && asked !== wish(); ) {
      await goTo(state.frame);
      asked = wish();
      const value = await get(address(`/${name}`)).then(take, failed);
      if (asked && asked === wish()) change({ [name]: value });
    }
    change({ outdated: state.outdated.filter((each) => each !== name) });
    fetching = false;
  });
}

export function keepDerivedFresh() {
  keepFresh("moments", () => null);
  keepFresh("lanes", () => null);
  const withEarlier = (measures) => ({ ...measures, earlier: state.measures?.totals });
  keepFresh("measures", () => state.clip.setup.version, withEarlier, (error) => ({ error: error.message }));
}
