import numpy as np


def split_figure(features, cover, graph, refiner, most, lam, rng):
    return [np.zeros(f.shape, np.uint8) for f in refiner.figure]
