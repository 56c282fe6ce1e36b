"""Ranges to anchors: r = (1 + k)·|p + mount·h − anchor| + o + a + w.

The scale error k and the offset o belong to the tag, and a bias a to each anchor. All are states,
which redundant ranges reveal with no ground truth. The noise w is skewed: a wall makes a range
long, and some radios err short. Each side has its own components, whose weights are learned.
"""

import math
from collections.abc import Iterable, Mapping
from statistics import median

import numpy as np

from nongauss_estimation.config.estimator import EstimatorSettings
from nongauss_estimation.linalg import Array
from nongauss_estimation.tracking.engine import Outcome
from nongauss_estimation.tracking.learned import chosen_filter
from nongauss_estimation.tracking.learned.anchors import Anchor, scatter_of
from nongauss_estimation.tracking.learned.bank import LinearMeasurement
from nongauss_estimation.tracking.learned.belief import Belief, SensorState
from nongauss_estimation.tracking.learned.budget import LATENCY
from nongauss_estimation.tracking.learned.levels import PRIOR_LOG_STD, RECORDED_LOG_STD
from nongauss_estimation.tracking.learned.mixture import MANOEUVRES, Component, NoiseMixture, spikes
from nongauss_estimation.tracking.learned.motion import (
    HEADING,
    POSE_STATES,
    POSITION,
    as_matrices,
    velocity_reader,
)
from nongauss_estimation.tracking.learned.multilateration import (
    NARROW,
    OFFSET_PRIOR,
    SCALE_PRIOR,
    line_of,
    locate,
)
from nongauss_estimation.tracking.learned.sensor import GaussMarkov, Layout, SensorModel
from nongauss_estimation.tracking.learned.start import SMOOTHEST, restart_motion
from nongauss_estimation.tracking.learned.update import weigh
from nongauss_estimation.tracking.measurement import Kind, Measurement

_SLOTS = 8  # Anchors with a bias state at one time. A tag seldom ranges to more.
_BIAS_TIME = 1.0  # s. With a longer memory the biases take up the robot's own turns.
_TAG_TIME = 2e4  # s. The scale and offset follow the temperature, over hours.
# The bias that no redundancy shows, in variance: multiples of the anchors' biases and of the noise.
_UNSEEN = 2.5**2, 0.5
_FAINTEST = 0.003  # Information in a direction that no anchor lies in. The filter's own grows.
_AMID = 0.15  # Of a possible ¼: the bearings spread over some 60° or more.
_MIRRORED = 3.0  # Sigmas from a line of anchors, within which the robot may have crossed it.
_WIDE = 100.0  # Range variances that a region may always have, however near the anchors are.
_ACROSS = 3.0  # A robot may cross the bearings of its ranges this much faster than it changes them.

_SKEWED = (0.02, 4.0, 3.0), (5e-3, 30.0, 10.0), (1e-3, 600.0, 40.0)  # Weight, variance and mean.
_MIXTURE = NoiseMixture(
    *spikes((0.05, 3.0), (1e-3, 200.0), (5e-4, 2e4)),
    *(Component(p, spike=size, mean=side * mean) for side in (1, -1) for p, size, mean in _SKEWED),
    *MANOEUVRES,
)
_WILDEST = 1.0 * (_MIXTURE.spike == _MIXTURE.spike.max())  # What a range beyond the gate counts as.


def _geometry(belief: Belief, anchors: Iterable[Anchor]) -> Array:
    """Σ g gᵀ over the anchors' bearings g: the information in a round of unit ranges."""
    here_x, here_y = belief.bank.means[0, POSITION].tolist()
    xx, xy, yy = _FAINTEST, 0.0, _FAINTEST
    for anchor in anchors:
        _, x, y, z = anchor.ranges[-1].value
        x, y = x - here_x, y - here_y
        square = x * x + y * y + z * z or 1.0
        xx, xy, yy = xx + x * x / square, xy + x * y / square, yy + y * y / square
    return np.array([[xx, xy], [xy, yy]])


def _is_amid(geometry: Array) -> bool:
    """From outside the anchors, k and o look like a move away. They are then left as they are."""
    (xx, xy), (_, yy) = geometry.tolist()
    return bool(xx * yy - xy**2 > _AMID * (xx + yy) ** 2)


def _usual_range(anchors: Iterable[Anchor]) -> float:
    return median(each.ranges[-1].value[0] for each in anchors)


def _heard(state: SensorState, stamp_ns: int) -> list[Anchor]:
    return [each for each in state.anchors.values() if each.is_heard(stamp_ns)]


class Ranges(SensorModel):
    kind, mixture = Kind.RANGE, _MIXTURE

    def __init__(self, name: str, settings: EstimatorSettings, layout: Layout) -> None:
        super().__init__(name, settings, layout)
        self.bias = layout.another_level()
        self._tag, self._biases = layout.more_states(2), layout.more_states(_SLOTS)

    def fuse(self, belief: Belief, measured: Measurement, settings: EstimatorSettings) -> Outcome:
        state, name = belief.sensors[self.key], measured.anchor
        before = state.anchors
        anchor = before[name].after(measured) if name in before else Anchor((measured,))
        state.anchors, state.last = {**before, name: anchor}, measured
        if not state.sized:
            self._size(belief, state, measured)
        outcome = Outcome()
        if not belief.sized:
            self._place(belief, state, settings)
        elif state.sized:
            outcome = self._weigh(belief, state, measured, settings)
            if self._is_lost(belief, state, _heard(state, belief.stamp_ns), settings):
                belief.sized = False
                self._place(belief, state, settings)
                # Until a second round shows the pace, placing the robot again is part of the start.
                outcome = Outcome(restarted=belief.sized and len(anchor.ranges) > 2)
        return outcome._replace(notices=self._review(state, belief.stamp_ns, before))

    def _weigh(
        self, belief: Belief, state: SensorState, measured: Measurement, settings: EstimatorSettings
    ) -> Outcome:
        name, heard = measured.anchor, _heard(state, belief.stamp_ns)
        anchor = self._with_slot(belief, state, name, heard)
        seen, bearing, error = self._linearised(belief, measured, anchor, heard)
        sudden, usual = belief.bank.sudden, state.usual + belief.levels.value(self.bias) ** 2
        if anchor.latest is not None:  # A wall stays between the robot and one anchor.
            state.weights = state.weights._replace(latest=anchor.latest)
        update = weigh(self, belief, seen, settings, news=1.0 / len(heard))
        judged = anchor.judged(error, math.sqrt(usual), bearing)
        if judged.fault and not anchor.fault:  # Until now, k and o have been bent to fit it.
            noise = np.zeros(belief.states)
            noise[self._tag] = self.errors(belief)[0].variances
            belief.bank = belief.bank.mapped(np.eye(belief.states), np.diag(noise))
        latest = update.posterior if update else _WILDEST
        state.anchors = {**state.anchors, name: judged._replace(latest=latest)}
        if update is None:
            miss = seen.innovations.item(0)
            return Outcome("outlier", f"anchor {name}: {miss:+.3g} m from the prediction")
        # One range shows a manoeuvre along one bearing: the rest of its round still may.
        if sudden is not None:
            belief.bank = belief.bank._replace(sudden=sudden * (1.0 - 1.0 / len(heard)))
        belief.trust(self.key, float(bearing.dot(update.gain[POSITION, 0])) / 2.0)
        return Outcome(distance=2.0 * float(update.posterior.dot(update.distances)))

    def _linearised(
        self, belief: Belief, measured: Measurement, anchor: Anchor, heard: list[Anchor]
    ) -> tuple[LinearMeasurement, Array, float]:
        """Also the bearing from the anchor, and the error with the anchor's bias left in."""
        bank, (length, *place, height) = belief.bank, measured.value
        tag = np.eye(2, POSE_STATES) - self.sensor.delay * velocity_reader(belief.speed())
        if lever := complex(*(measured.lever or self.sensor.offset[:2] or (0.0, 0.0))):
            tag[:, HEADING] += as_matrices(lever)
        apart = bank.means[:, :POSE_STATES].dot(tag.T) - place
        noise = belief.levels.variances[self.noise]
        distances = np.sqrt((apart * apart).sum(axis=1) + height**2 + 1e-6 * noise.item(0))
        (scales, offsets), bearing = bank.means[:, self._tag].T, apart[0] / distances[0]
        reader = np.zeros((1, belief.states))
        reader[0, :POSE_STATES] = (1.0 + scales[0]) * bearing.dot(tag)
        if _is_amid(_geometry(belief, heard)):
            reader[0, self._tag] = distances[0], 1.0
        # The circle curves away from its tangent, by this much on average across the region.
        spread = tag.dot(bank.covariances[0, :POSE_STATES, :POSE_STATES]).dot(tag.T)
        bend = (spread.trace() - bearing.dot(spread).dot(bearing)) / (2.0 * distances[0])
        errors = innovations = length - (1.0 + scales) * distances - offsets
        extra = 2.0 * bend**2 + anchor.suspicion
        if anchor.slot is None:
            extra += belief.levels.value(self.bias) ** 2
        else:
            reader[0, anchor.slot], innovations = 1.0, errors - bank.means[:, anchor.slot]
        spike = np.array([[max(belief.sensors[self.key].usual, noise.item(0))]])
        seen = LinearMeasurement(reader, innovations[:, None], noise + extra, spike)
        return seen, bearing, errors.item(0)

    def _error(self, belief: Belief) -> float:
        """Of one range: its noise and its anchor's bias."""
        return math.hypot(belief.levels.value(self.noise), belief.levels.value(self.bias))

    def _with_slot(
        self, belief: Belief, state: SensorState, name: str, heard: list[Anchor]
    ) -> Anchor:
        """The anchor, with the place in the state of one that is no longer heard if it has none."""
        anchors = state.anchors
        free = set(range(self._biases.start, self._biases.stop)) - {each.slot for each in heard}
        if anchors[name].slot is not None or not free:
            return anchors[name]
        owners = {each.slot: owner for owner, each in anchors.items()}
        slot = min(free, key=lambda each: (each in owners, each))
        if slot in owners:
            state.anchors = {**anchors, owners[slot]: anchors[owners[slot]]._replace(slot=None)}
        belief.bank = belief.bank.renewed(slice(slot, slot + 1), belief.levels.variances[self.bias])
        return anchors[name]._replace(slot=slot)

    def errors(self, belief: Belief) -> list[GaussMarkov]:
        tag = np.array([SCALE_PRIOR, OFFSET_PRIOR * self._error(belief)]) ** 2
        biases = belief.levels.variances[self.bias, :, 0]
        return [
            GaussMarkov(self._tag, tag, _TAG_TIME),
            GaussMarkov(self._biases, biases, _BIAS_TIME),
        ]

    def _size(self, belief: Belief, state: SensorState, measured: Measurement) -> None:
        start, heard = self.sensor.learned, _heard(state, belief.stamp_ns)
        noise = start.noise or math.sqrt(self._claimed(measured))
        if not noise and sum(len(each.ranges) == 3 for each in heard) >= 3:
            noise = max(scatter_of(heard), SMOOTHEST * _usual_range(heard))
        if noise:
            log_std = RECORDED_LOG_STD if start.noise else PRIOR_LOG_STD
            levels = belief.levels.guessed(self.noise, noise, log_std)
            belief.levels = levels.guessed(self.bias, start.wobble or 2.0 * noise, log_std)
            state.sized, state.usual = True, noise**2
            self._renew_errors(belief)

    def _place(self, belief: Belief, state: SensorState, settings: EstimatorSettings) -> None:
        """From the latest ranges alone. Unless they single out one place, nothing is bounded."""
        heard = _heard(state, belief.stamp_ns)
        error = self._error(belief) if state.sized else SMOOTHEST * (_usual_range(heard) or 1.0)
        last = belief.bank.means[0, POSITION] if belief.placed else None
        found = locate(heard, belief.stamp_ns, error, last)
        restart_motion(belief, (), error, settings, moved=True, fastest=_ACROSS * found.pace)
        self._renew_errors(belief)
        belief.bank = belief.bank.renewed(POSITION, found.covariance, found.place)
        belief.sized, state.doubts = state.sized and found.is_clear, 0
        state.anchors = {
            name: each._replace(latest=None, error=0.0) for name, each in state.anchors.items()
        }
        belief.trust(self.key, 1.0)
        chosen_filter.start(belief, settings)

    def _is_lost(
        self, belief: Belief, state: SensorState, heard: list[Anchor], settings: EstimatorSettings
    ) -> bool:
        """Whether the filter's one Gaussian no longer describes where the robot may be."""
        if belief.shares.get(self.key, 0.0) < 0.5:  # Another sensor has it.
            return False
        wild, error = self.mixture.is_wild, self._error(belief)
        doubted = sum(each.latest is not None and each.latest.dot(wild) > 0.5 for each in heard)
        steered = belief.driven and belief.knows_heading()
        # With one anchor and no odometry, a filter grows sure of a bearing that nothing measures.
        doubtful = 2 * doubted >= len(heard) >= 3 or (len(heard) < 2 and not steered)
        state.doubts = (state.doubts + 1) * doubtful
        spread = belief.bank.covariances[0, POSITION, POSITION]
        widest = (2.0 * NARROW * _usual_range(heard)) ** 2 + _WIDE * error**2
        if state.doubts >= settings.gate.recover_after * len(heard) or spread.trace() > widest:
            return True
        if steered or len(heard) < 2 or (line := line_of(heard, error)) is None:
            return False
        point, normal = line
        across = normal.dot(spread + self.allowance(belief)[0]).dot(normal)
        apart = (belief.bank.means[0, POSITION] - point).dot(normal)
        return bool(apart**2 < _MIRRORED**2 * across)

    def _review(
        self, state: SensorState, stamp_ns: int, before: Mapping[str, Anchor]
    ) -> tuple[tuple[str, str, str], ...]:
        """Note the anchors that have fallen silent, and tell of each new fault."""
        notices = []
        for name, anchor in state.anchors.items():
            if anchor.is_silent(stamp_ns) != (anchor.fault == "silent"):
                anchor = anchor._replace(fault="" if anchor.fault == "silent" else "silent")
                state.anchors = {**state.anchors, name: anchor}
            if anchor.fault and anchor.fault != before.get(name, anchor).fault:
                notices.append((self.name, f"anchor {name} {anchor.fault}", anchor.complaint(name)))
        return tuple(notices)

    def allowance(self, belief: Belief) -> tuple[Array | float, float]:
        """An unseen bias on each range, through the anchors' geometry; and an unseen latency."""
        state, value = belief.sensors[self.key], belief.levels.value
        unseen = _UNSEEN[0] * value(self.bias) ** 2 + _UNSEEN[1] * value(self.noise) ** 2
        geometry = _geometry(belief, _heard(state, belief.stamp_ns) or state.anchors.values())
        slow = unseen * np.linalg.inv(geometry)
        if state.last is not None and not _is_amid(geometry):
            reader = np.array([state.last.value[0], 1.0])
            common = reader.dot(belief.bank.covariances[0, self._tag, self._tag]).dot(reader)
            slow += common * geometry / geometry.trace()
        return slow, LATENCY**2

    def head_start(self, belief: Belief) -> dict[str, float]:
        return {"noise": belief.levels.value(self.noise), "wobble": belief.levels.value(self.bias)}

    def words(self, belief: Belief) -> str:
        state, (scale, offset) = belief.sensors[self.key], belief.bank.means[0, self._tag]
        long, short = (state.weights.usual.dot(side * self.mixture.mean > 0.0) for side in (1, -1))
        faults = [each.complaint(name) for name, each in state.anchors.items() if each.fault]
        if not belief.sized:
            count = len(_heard(state, belief.stamp_ns))
            faults.append(f"the {count} anchors heard do not single out one place")
        noise = (
            f"its ranges read {scale:+.1%} and {offset:+.2g} m, and scatter by "
            f"{belief.levels.value(self.noise):.2g} m, "
            f"with {long:.0%} too long and {short:.0%} too short"
        )
        bias = f"each anchor has a bias of about {belief.levels.value(self.bias):.2g} m"
        return "; ".join([noise, bias, *faults])
