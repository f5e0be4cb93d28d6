"""A table of trajectories in, groups out."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from roi_tracker.errors import InputError, UsageError
from roi_tracker.points.grid import Grid, make_grid
from roi_tracker.points.result import PointGroups
from roi_tracker.points.settings import MAX_WEIGHTS, Grouping, Reading
from roi_tracker.points.sightings import read_sightings
from roi_tracker.points.sources import from_file, from_frame
from roi_tracker.stkm.moving import Fit, fit_moving
from roi_tracker.stkm.trajectories import MOST_AUTO


def group_points(
    table: pd.DataFrame | str | os.PathLike[str],
    k: int | Literal["auto"],
    *,
    lam: float = 0.8,
    seed: int = 0,
    robust: bool = False,
    time: str | None = None,
    id: str | None = None,
    coords: Sequence[str] | None = None,
    lat: str | None = None,
    lon: str | None = None,
    interval: float | str | None = None,
    id_by_order: bool = False,
    average_repeats: bool = False,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    body_parts: Sequence[str] | None = None,
    min_likelihood: float | None = None,
) -> PointGroups:
    """Find k groups among moving points, from a DataFrame or a CSV, TSV or .xlsx file.

    The table has a row for each sighting, with a time, an id and two or more coordinates, or is in a
    tracker's own layout. The keywords are the flags of `roi-track-points`.
    Nothing is written until `PointGroups.save`.

    Raises `InputError` for a table that cannot be read or is ambiguous, and `UsageError` for a bad setting.
    """
    grouping = Grouping(k, lam, seed, robust)
    reading = Reading(
        time,
        id,
        coords,
        lat,
        lon,
        interval,
        id_by_order,
        average_repeats,
        decimal,
        date_order,
        encoding,
        sheet,
        body_parts,
        min_likelihood,
    )
    if not isinstance(table, pd.DataFrame | str | os.PathLike):
        raise UsageError(
            f"table is a {type(table).__name__}; give a DataFrame or a path, or use STkM on arrays"
        )
    path = None if isinstance(table, pd.DataFrame) else Path(table)
    sightings = read_sightings(from_file(path, reading) if path else from_frame(table, reading), reading)
    grid = make_grid(sightings, interval)
    _check_room(sightings.source, grid, k)
    fit = fit_moving(grid.points, grid.present, k, float(lam), np.random.default_rng(seed), robust=robust)
    return PointGroups(sightings, grid, _numbered_alike(fit), grouping, path)


def _check_room(source: str, grid: Grid, k: int | Literal["auto"]) -> None:
    count = grid.points.shape[1]
    if k != "auto" and k > count:
        raise InputError(f"{source}: k is {k}, but the number of ids is {count}; lower --k, or check --id")
    if (weights := grid.present.size * (min(MOST_AUTO, count) if k == "auto" else k)) > MAX_WEIGHTS:
        raise InputError(
            f"{source}: steps × ids × k may reach {weights:,}, over the limit of {MAX_WEIGHTS:,}; "
            "give a lower --k or a longer --interval"
        )


def _numbered_alike(fit: Fit) -> Fit:
    """Give each cluster the number of the long-term group that uses it most."""
    k = fit.centers.shape[1]
    counted = (fit.labels >= 0) & (fit.groups >= 0)
    usage = np.bincount((fit.groups * k + fit.labels)[counted], minlength=k * k).reshape(k, k)
    order = linear_sum_assignment(usage, maximize=True)[1]
    labels = np.append(np.argsort(order), -1)[fit.labels]
    return replace(fit, weights=fit.weights[:, :, order], centers=fit.centers[:, order], labels=labels)
