"""What yaw rates settle among themselves: without the fixes, and therefore sooner."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise, permutations

from nongauss_estimation.tracking.checks.directions import BIAS, SKID, beyond
from nongauss_estimation.tracking.checks.distances import GROSS
from nongauss_estimation.tracking.checks.looks import Vague
from nongauss_estimation.tracking.checks.trial import SIGMAS, Trial, Verdict
from nongauss_estimation.tracking.checks.windows import SHORT
from nongauss_estimation.tracking.measurement import Kind
from nongauss_estimation.tracking.odometry import SPIN

_TURNING = SIGMAS * BIAS  # rad/s: plainly more than bias and noise.


def verdicts(trial: Trial) -> Iterator[Verdict]:
    """Over a short and a longer stretch, each in two halves that must show the same."""
    past = trial.past
    for seconds in (SHORT / 2.0, 2.0 * SHORT):
        cuts = [bisect_right(past.times, time) - 1 for time in (-seconds, -seconds / 2.0, 0.0)]
        if not 0 <= cuts[0] < cuts[1] < cuts[2]:
            continue
        start_ns, times = past.marks[cuts[0]].stamp_ns, past.times
        rates = {
            key: [
                (past.totals[key].item(b) - past.totals[key].item(a)).real / (times[b] - times[a])
                for a, b in pairwise(cuts)
            ]
            for key in trial.heard(Kind.YAW_RATE, start_ns)
        }
        for key, own in rates.items():
            if key not in trial.proven and min(map(abs, own)) > SKID * SPIN:
                yield Verdict(key, "turn", start_ns, "doubt", certain=False)
        for key, other in permutations(rates, 2):
            if other in trial.distrusted:
                continue
            halves, looks = list(zip(rates[key], rates[other], strict=True)), trial.looks(key)
            slowest = min(map(abs, rates[other]))
            if slowest > BIAS and all(abs(a) > SPIN + 2.0 * SKID * abs(b) for a, b in halves):
                factor = sum(a * b for a, b in halves) / sum(b * b for _, b in halves)
                fault = looks.turn_factor(factor)
                yield Verdict(key, "turn", start_ns, fault if slowest > _TURNING else Vague(fault))
            elif trial.sensors[key[1]].type == "Imu" and past.is_frozen(key, start_ns):
                # A gyro's noise never lets it repeat itself.
                if all(abs(a - b) > _TURNING for a, b in halves) and slowest < SPIN:
                    yield Verdict(key, "turn", start_ns, looks.frozen(past.tallies[key]))
            elif slowest > _TURNING and not any(beyond(a, b) for a, b in halves):
                closely = seconds > SHORT and not any(beyond(a, b, GROSS) for a, b in halves)
                if closely or key not in trial.distrusted:
                    yield Verdict(key, "turn", start_ns)
            if (
                past.marks[-1].fix
                and key not in trial.proven
                and all(min(beyond(a, b), beyond(b, a)) > _TURNING for a, b in halves)
            ):
                yield Verdict(key, "turn", start_ns, "doubt", certain=False)
