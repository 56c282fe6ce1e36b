"""Simulated recordings, as arrays of CSV rows. They share no code with the package."""

import numpy as np


def wander(rng, count, step=0.1, acceleration=0.3, origin=(0.0, 0.0)):
    """Irregular times, and the positions and velocities of a constant-velocity random walk."""
    dts = rng.uniform(0.5, 1.5, count)[:, None] * step
    kicks, rest = rng.normal(size=(2, count, 2)) * acceleration * np.sqrt(dts)
    velocities = 0.5 + np.cumsum(kicks, axis=0)
    positions = np.cumsum((velocities - kicks / 2 + rest / np.sqrt(12)) * dts, axis=0)
    return np.round(np.cumsum(dts) + 1.0, 6), positions + origin, velocities


def one_sided(rng, count, share=0.15):
    """0.05 m noise; each axis is off by about 0.5 m more in that share of the fixes."""
    return rng.normal(0, 0.05, (count, 2)) + (rng.random((count, 2)) < share) * rng.normal(
        0.5, 0.05, (count, 2)
    )


def one_sided_law(prefix, share=0.15):
    """The parameters that state `one_sided` exactly."""
    keep, wide = 1 - share, float(np.hypot(0.05, 0.05))
    return {
        f"{prefix}.type": "gaussian_mixture",
        f"{prefix}.weights": [keep**2, keep * share, keep * share, share**2],
        f"{prefix}.mean": [0, 0, 0.5, 0, 0, 0.5, 0.5, 0.5],
        f"{prefix}.std": [0.05, 0.05, wide, 0.05, 0.05, wide, wide, wide],
    }


def drifting(rng, times, std, memory):
    bias = np.empty((len(times), 2))
    bias[0] = rng.normal(0, std, 2)
    for index, kept in enumerate(np.exp(-np.diff(times) / memory), start=1):
        bias[index] = kept * bias[index - 1] + rng.normal(0, std * np.sqrt(1 - kept**2), 2)
    return bias


def wheeled(rng, count, step=0.1, speed=0.5):
    """Times, positions, and the speed and yaw rate that hold until the next time."""
    times = 1.0 + step * np.arange(count)
    speeds = speed * (1 + 0.3 * np.tanh(drifting(rng, times, 1.0, 10.0)[:, 0]))
    turns = drifting(rng, times, 0.3 / np.sqrt(1 + speed), 3.0)[:, 0]
    yaws = rng.uniform(0, 6.28) + np.cumsum(turns * step) - turns * step / 2
    moves = speeds * step * np.sinc(turns * step / 2 / np.pi) * np.exp(1j * yaws)
    places = np.cumsum(moves) - moves
    return np.round(times, 6), np.column_stack([places.real, places.imag]), speeds, turns


def write_csv(path, header, *columns):
    rows = np.column_stack(columns).tolist()
    lines = [",".join("" if cell != cell else repr(cell) for cell in row) for row in rows]
    path.write_text("\n".join([header, *lines]) + "\n")
    return path


def every(values, step, start=0):
    """The values with all but every `step`-th row left empty."""
    thinned = np.full_like(values, np.nan)
    thinned[start::step] = values[start::step]
    return thinned


def gnss(rng, folder, seconds=1200, memory=120.0, wheels=True):
    """A car whose fixes wander by tens of metres for minutes. Returns log and truth files."""
    times, places, speeds, turns = wheeled(rng, int(seconds / 0.5), 0.5, 8.0)
    errors = drifting(rng, times, 20.0, memory) + 3.0 * rng.standard_t(4, places.shape)
    odometry = (
        speeds * 1.01 + rng.normal(0, 0.05, len(times)),
        turns + rng.normal(0.001, 0.005, len(times)),
    )
    columns = (every(places + errors, 2), *odometry) if wheels else (every(places + errors, 2),)
    log = write_csv(folder / "log.csv", "t,x,y,v,omega" if wheels else "t,x,y", times, *columns)
    return log, write_csv(folder / "truth.csv", "t,x,y", times, places)
