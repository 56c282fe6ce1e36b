"""Real logs: fitted on the first half, scored at the fixes of the second"""

import os
from pathlib import Path

import numpy as np
from filterpy.kalman import KalmanFilter
from scipy.optimize import minimize
from scoring import calibrate_first_half, halfway, score_second_half

from benchmarks import ROOT
from benchmarks.timing import heading, row
from nongauss_estimation import ConstantVelocity, DifferentialDrive, Drive
from nongauss_estimation.calibration.truth import score
from nongauss_estimation.regions.radius import gaussian_radius


def filterpy_run(rows, logs):
    """A white-noise Kalman filter on the same motion model. `logs` are its log noise levels."""
    noise, *process = np.exp(logs)
    wheels, start = rows.shape[1] > 3, np.flatnonzero(np.isfinite(rows[:, 1]))[0]
    model, drive = (
        DifferentialDrive(*process, 0, 0) if wheels else ConstantVelocity(*process),
        Drive(),
    )
    kalman = KalmanFilter(dim_x=4, dim_z=2)
    kalman.x, kalman.P = (
        np.array([*rows[start, 1:3], 0, 0]),
        model.lost.covariance + np.diag([1, 1, 0, 0]),
    )
    kalman.H, kalman.R, found, surprise = np.eye(2, 4), noise**2 * np.eye(2), [], 0.0
    for dt, each in zip(
        np.diff(rows[start:, 0], prepend=rows[start, 0]), rows[start:], strict=True
    ):
        step = model.transition(dt, drive)
        kalman.predict(F=step.matrix, Q=step.noise.covariance)
        if np.isfinite(each[1]):
            kalman.update(each[1:3])
            surprise += kalman.y @ kalman.SI @ kalman.y + np.log(np.linalg.det(kalman.S))
            found.append((each[0], kalman.x[:2], kalman.P[:2, :2]))
        if wheels and np.isfinite(each[3]):
            drive = Drive(each[3], 0.0, each[4])
    return surprise, map(np.array, zip(*found, strict=True))


def tuned_filterpy(log, truth):
    """Tuned by the likelihood of its own innovations."""
    rows, actual, middle = (
        np.genfromtxt(log, delimiter=",")[1:],
        np.loadtxt(truth, delimiter=",", skiprows=1),
        halfway(log),
    )
    start = np.log([0.1, 0.02, 0.02] if rows.shape[1] > 3 else [0.2, 0.5])
    first = rows[rows[:, 0] < middle]
    best = minimize(
        lambda logs: filterpy_run(first, logs)[0],
        start,
        method="Nelder-Mead",
        options={"xatol": 0.02, "fatol": 0.1},
    )
    times, positions, covariances = filterpy_run(rows, best.x)[1]
    late = times >= middle
    places = np.column_stack(
        [np.interp(times[late], actual[:, 0], axis) for axis in actual[:, 1:].T]
    )
    return score(
        places, positions[late], positions[late], covariances[late] * gaussian_radius(0.95, 2)
    )


def cells(now, *ahead):
    later = " / ".join(f"{each.coverage:.1%}" for each in ahead)
    return f"{now.rmse:.3f}", f"{now.coverage:.1%}", f"{now.mean_radius:.3f}", later


def main():
    folder = Path(os.environ.get("NONGAUSS_DATA", ROOT.parent / "shared" / "data"))
    heading(
        "Log", "Estimator", "RMSE (m)", "Coverage", "Mean radius (m)", "Coverage 0.5 / 1 s ahead"
    )
    for name in ("labyrinth", "hanyang"):
        files = folder / f"{name}_uwb" / "log.csv", folder / f"{name}_uwb" / "truth.csv"
        raw, untuned = score_second_half(*files, {})
        row(name.title(), "Raw fixes", f"{raw:.3f}", "", "", "")
        row("", "filterpy Kalman, tuned on its innovations", *cells(tuned_filterpy(*files)))
        row("", "No configuration", *cells(*untuned))
        row(
            "",
            "`calibrate`, no truth",
            *cells(*score_second_half(*files, calibrate_first_half(*files, False)[0])[1]),
        )
        values, seconds = calibrate_first_half(*files)
        row(
            "",
            f"`calibrate --truth` ({seconds:.0f} s)",
            *cells(*score_second_half(*files, values)[1]),
        )
