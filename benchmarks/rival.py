"""The Kalman filter that a user would write with filterpy, tuned as well as we are."""

import numpy as np
from filterpy.kalman import KalmanFilter
from scipy.optimize import minimize
from support.scoring import LOGS, files_of, halfway, needed_radius

from benchmarks import RECORDINGS
from benchmarks.timing import heading, row
from nongauss_estimation import ConstantVelocity, DifferentialDrive, Drive
from nongauss_estimation.calibration.evidence import gather
from nongauss_estimation.calibration.systematic import systematic_errors
from nongauss_estimation.calibration.truth import score, squared_distances
from nongauss_estimation.errors import InputError
from nongauss_estimation.logs.csv_log import CsvLog, read_truth
from nongauss_estimation.regions.radius import gaussian_radius
from nongauss_estimation.tracking.health import Health


def run(rows, logs, delay=0.0):
    """White noise and our motion models; `logs` are the log noise levels. With its surprise."""
    (noise, *process), wheels = np.exp(logs), "v" in rows.dtype.names
    rows = rows[np.flatnonzero(np.isfinite(rows["x"]))[0] :]
    model = DifferentialDrive(*process, 0, 0) if wheels else ConstantVelocity(process[0])
    kalman, drive, found, surprise = KalmanFilter(dim_x=4, dim_z=2), Drive(), [], 0.0
    kalman.x = np.array([rows["x"][0], rows["y"][0], 0, 0])
    kalman.P = model.lost.covariance + 100 * noise**2 * np.diag([1, 1, 0, 0])

    def update(value, reader, std):
        kalman.update(np.array(value), std**2 * np.eye(2), reader)
        return kalman.y @ kalman.SI @ kalman.y + np.log(np.linalg.det(kalman.S))

    for dt, each in zip(np.diff(rows["t"], prepend=rows["t"][0]), rows, strict=True):
        step = model.transition(round(dt, 6), drive)
        kalman.predict(F=step.matrix, Q=step.noise.covariance)
        if "vx" in rows.dtype.names and np.isfinite(each["vx"]):
            surprise += update((each["vx"], each["vy"]), model.velocity(), process[1])
        if np.isfinite(each["x"]):
            surprise += update((each["x"], each["y"]), model.position, noise)
            ahead = model.position + delay * model.velocity(drive)
            found.append((each["t"], ahead @ kalman.x, ahead @ kalman.P @ ahead.T))
        if wheels and np.isfinite(each["v"]):
            drive = Drive(each["v"], 0.0, each["omega"])
    return surprise, [np.array(each) for each in zip(*found, strict=True)]


def tuned_filterpy(log, truth, with_truth):
    """Without truth, by the likelihood of its innovations over the first half.

    With it, the fixes get the same corrections as ours, the levels give the least error there,
    and the ellipses are scaled to hold 95% there.
    """
    rows, actual, middle = (
        np.genfromtxt(log, delimiter=",", names=True),
        read_truth(truth),
        halfway(log),
    )
    delay, radius = 0.0, gaussian_radius(0.95, 2)
    if with_truth:
        opened = CsvLog(log, {})
        early = opened.rows(Health(list(opened.settings.sensors)), lambda _: None)
        early = [each for each in early if each.stamp_ns < middle * 1e9]
        delay, scale, centre, offset, _ = systematic_errors(gather(early, "position", actual))
        for axis, name in enumerate("xy"):
            rows[name] = centre[axis] + (rows[name] - centre[axis]) / scale - offset[axis]

    def misses(times, positions):
        return actual.at(np.rint(times * 1e9).astype(int)) - positions

    def loss(logs):
        surprise, (times, positions, _) = run(rows[rows["t"] < middle], logs, delay)
        return (
            np.log(np.nanmean(misses(times, positions) ** 2))
            if with_truth
            else surprise / len(times)
        )

    points = np.column_stack([rows["x"], rows["y"]])[np.isfinite(rows["x"])]
    size = np.sqrt(np.mean(np.minimum(np.diff(points, 2, axis=0) ** 2, 100)) / 6)
    others = [0.05] if "v" in rows.dtype.names else [0.3] * ("vx" in rows.dtype.names)
    start = np.log([size, size if others == [0.05] else 0.5, *others])
    simplex = start + np.eye(len(start) + 1, len(start), k=-1)
    options = {"xatol": 0.1, "fatol": 0.005, "initial_simplex": simplex, "maxfev": 60}
    best = minimize(loss, start, method="Nelder-Mead", options=options).x
    times, positions, covariances = run(rows, best, delay)[1]
    errors = misses(times, positions)
    if with_truth:
        radius = np.nanquantile(squared_distances(errors, covariances)[times < middle], 0.95)
    late = (times >= middle) & np.isfinite(errors[:, 0])
    return score(
        (positions + errors)[late], positions[late], positions[late], radius * covariances[late]
    )


def cells(files, with_truth):
    try:
        found = tuned_filterpy(*files, with_truth)
    except InputError as refusal:  # Too few fixes to calibrate, as for ours.
        return str(refusal), "", ""
    size = found.mean_radius / needed_radius(*files)
    return f"{found.rmse:.4g}", f"{found.coverage:.0%}", f"{size:.2g}"


def main(names=LOGS):
    scores = "RMSE (m)", "Covered", "Radius ÷ needed"
    heading("Log", *scores, f"With truth: {scores[0]}", *scores[1:])
    for name in names:
        files = files_of(RECORDINGS, name)
        row(name, *cells(files, False), *cells(files, True))
