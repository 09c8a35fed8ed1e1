"""Synthetic deposits of layers, with a known truth."""

import numpy as np

from orecast import Samples

NAMES = np.array(["soil", "clay", "sand", "gravel", "rock"], object)


def surface(seed, scale):
    """A smooth random function of the place in plan, with a variance of 1."""
    random = np.random.RandomState(seed)
    waves, phases = random.normal(size=(2, 40)) / scale, random.uniform(0, 2 * np.pi, 40)
    return lambda coords: np.cos(coords[:, :2] @ waves + phases).sum(axis=1) / 20**0.5


def ground(coords, relief=8.0, dip=0.0):
    return 100 + relief * surface(0, 150)(coords) - dip * coords[:, 0]


def truth(coords, level_beds=False, **land):
    """Each point's layer, from 0. The sand is missing in places. With `level_beds`, the soil cuts the others off."""
    base = ground(coords, **land) - 4 - surface(1, 70)(coords)
    ranks = (coords[:, 2] < base).astype(int)
    top = 92.0 if level_beds else base
    for seed, mean, spread in ((2, 7, 1.5), (3, 2, 3), (4, 6, 1.5)):
        top = top - np.maximum(mean + spread * surface(seed, 80)(coords), 0)
        ranks += coords[:, 2] < np.minimum(top, base)
    return ranks


def drilled(holes=64, lean=0.0, ragged=False, level_beds=False, **land):
    """Samples of 1 m in holes on a rough grid over 400 by 400 m. `ragged` holes start late and stop short."""
    random, side = np.random.RandomState(1), round(holes**0.5)
    plan = (np.indices((side, side)).reshape(2, -1).T + random.uniform(0.3, 0.7, (side**2, 2))) * 400 / side
    collars, coords, names = np.c_[plan, ground(plan, **land)], [], []
    for number, collar in enumerate(collars):
        turn = random.uniform(0, 2 * np.pi)
        start, stop = (random.choice([0, 0, 0, 0, 7]), random.choice([14, 20, 40, 40])) if ragged else (0, 40)
        direction = np.array([np.sin(lean) * np.sin(turn), np.sin(lean) * np.cos(turn), -np.cos(lean)])
        coords.append(collar + np.outer(np.arange(start, stop) + 0.5, direction))
        names += [f"H{number}"] * (stop - start)
    coords = np.concatenate(coords)
    return Samples(coords, {"rock": NAMES[truth(coords, level_beds, **land)]}, np.array(names, object))
