"""Whether the figure that STkM found in a window is a subject at all. Some part of any scene comes first."""

import numpy as np

from roi_tracker.features.images import COLOURS, colour_bins
from roi_tracker.regions.pieces import Basis

OWN_MOTION = 0.2  # the figure's mean certainty of moving, from which it counts as moving
OWN_COLOURS = 0.6  # otherwise this share of its colours must be its own, not the ground's,
ENCLOSED = 0.1  # and it may cover at most this share of the view's border


def figure_basis(
    figure: list[np.ndarray], motion: list[np.ndarray], views: list[np.ndarray], boxes: np.ndarray
) -> Basis | None:
    """Why the figure in these close views is a subject, or None if it is only scenery."""
    inside = np.stack(figure) > 0.5
    if not inside.any() or inside.all():
        return None
    colours = colour_bins(np.stack(views))
    mine, others = (np.bincount(colours[part], minlength=COLOURS) / part.sum() for part in (inside, ~inside))
    border = np.concatenate([inside[:, [0, -1]].ravel(), inside[:, :, [0, -1]].ravel()])
    import os

    if os.environ.get("DBG"):
        print(
            f"   motion {np.stack(motion)[inside].mean():.2f} {np.stack(motion)[~inside].mean():.2f} col {1 - np.minimum(mine, others).sum():.2f} border {border.mean():.2f}"
        )
    if np.stack(motion)[inside].mean() >= OWN_MOTION:
        return Basis.FEATURES
    stands_out = 1 - np.minimum(mine, others).sum() >= OWN_COLOURS and border.mean() <= ENCLOSED
    return Basis.LOOKS if stands_out else None
