"""A small table with a known answer."""

import numpy as np
import pandas as pd

IDS = ["007", "7", "=1+1", "NA", "Zoë", "b"]
GROUPS = {"007": 0, "7": 0, "=1+1": 0, "NA": 1, "Zoë": 1, "b": 1}


def clean(steps=6):
    frame, point = np.divmod(np.arange(steps * 6), 6)
    x, y = 2.5 * frame + 0.25 * point + 1200 * (point // 3), 0.5 * point - frame
    return pd.DataFrame({"frame": frame, "id": np.array(IDS)[point], "x": x, "y": y, "cid": point % 2 * 1e6})


def groups_of(result):
    return dict(zip(result.groups["id"], result.groups["group"], strict=True))
