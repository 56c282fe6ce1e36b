"""nongauss reproduce"""

import json
from argparse import Namespace
from importlib import import_module

import numpy as np

from nongauss_estimation.errors import InputError
from nongauss_estimation.extras import progress, require

# For each module under `reproduce`: the filter names that also select it.
PAPERS = {
    "scf": ("state_conditional",),
    "fqf": ("quadratic", "feedback_quadratic"),
    "rom": ("random_observation",),
    "eiv": ("errors_in_variables",),
    "mef": ("minimum_entropy",),
}


def run(options: Namespace) -> None:
    chosen = [name for name, others in PAPERS.items() if options.name in (None, name, *others)]
    if not chosen:
        raise InputError(f"no paper is called {options.name!r}: choose one of {', '.join(PAPERS)}")
    if "mef" in chosen:
        require("cvxpy", "lmi")
    figures = []
    with progress("Reproducing", len(chosen)) as advance:
        for name in chosen:
            figures += import_module(f"nongauss_estimation.reproduce.{name}").figures()
            advance(1)
    if options.json:
        print(json.dumps({figure.key: figure.value for figure in figures}))
        return
    print(f"{'Key':27}{'Ours':39}Paper")
    for key, value, paper in figures:
        ours = np.round(value, 4).tolist() if isinstance(value, list) else f"{value:.5g}"
        print(f"{key:27}{ours!s:39}{paper}")
