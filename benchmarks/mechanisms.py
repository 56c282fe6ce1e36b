"""What each mechanism of the learner buys: the real log that suffers most without it"""

from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
from support.scoring import LOGS, files_of, kind_of

from benchmarks import RECORDINGS
from benchmarks.timing import heading, row
from nongauss_estimation import read_log
from nongauss_estimation.tracking.learned import fixes, levels, mixture, update


def without(field):
    """Both mixtures of the fixes, less the components that have this field."""
    kept = [each for each in fixes.COMPONENTS if not getattr(each, field)]
    return fixes, {"MIXTURES": fixes.mixtures(kept)}


def rebuilt(**values):
    with patch.multiple(mixture, **values):
        return [(mixture, values), (fixes, {"MIXTURES": fixes.mixtures(fixes.COMPONENTS)})]


REMOVALS = {
    "Spikes": [without("spike")],
    "Manoeuvres": [without("manoeuvre")],
    "Steps": [without("step")],
    "A receiver's jumps": [
        (fixes, {"MIXTURES": dict.fromkeys(fixes.MIXTURES, fixes.MIXTURES["local"])})
    ],
    "Bursts": rebuilt(_BURST=0.0),
    "Learned weights": [(mixture.Weights, {"after": lambda old, new: old._replace(latest=new)})],
    "The error that lasts a second": [(fixes, {"BRIEF": 1e-3})],
    "Faster learning after a change": [(levels, {"_REOPENING": 0.0})],
    "Spikes raise the noise": [(update, {"_SPIKE_SLOPE": 0.0})],
    "Manoeuvres raise the process noise": [(update, {"_MANOEUVRE_SLOPE": 0.0})],
    "An unseen noise drifts upward": [(update, {"_PRIOR_SLOPE": 0.0})],
    "A limit on acceleration": [(update, {"_GRIP": 1e9})],
    "A floor on acceleration": [(update, {"_SETTING_OFF": 0.0})],
    "A memory of acceleration": [(update, {"_CALMEST": 0.0})],
    "Few manoeuvres under odometry": [(update, {"_SLIPPING": 1.0})],
}


def errors(names):
    """The RMSE over each whole log."""
    found = []
    for log, truth in (files_of(RECORDINGS, name) for name in names):
        found.append(read_log(log, kind=kind_of(log)).filter().score(truth, at_fixes=True).rmse)
    return np.array(found)


def main():
    names = [each for each in LOGS if each not in ("NCLT", "Riverside")]  # Those two are long.
    whole = errors(names)
    heading("Mechanism", "Log", "RMSE without it, over that with it")
    for name, patches in REMOVALS.items():
        with ExitStack() as stack:
            for target, values in patches:
                stack.enter_context(patch.multiple(target, **values))
            ratios = errors(names) / whole
        row(name, names[ratios.argmax()], f"{ratios.max():.2f}")
