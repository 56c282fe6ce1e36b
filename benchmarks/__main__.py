import argparse
import platform
from importlib import import_module

from nongauss_estimation.cli.children import keep_dds_local

SPEED = ["steps", "scaling", "fleet", "live", "latency", "bag"]
STUDIES = [
    "memory",
    "crossing",
    "faults",
    "faults_live",
    "plans",
    "warehouse",
    "choice",
    "real_logs",
    "rival",
    "held_out",
    "mechanisms",
    "diagnosis",
    "ranges",
    "gnss",
    "rare_collision",
]

parser = argparse.ArgumentParser("python -m benchmarks")
parser.add_argument(
    "names", nargs="*", help=f"default: {' '.join(SPEED)}; also {' '.join(STUDIES)}"
)
names = parser.parse_args().names or SPEED
if unknown := set(names) - {*SPEED, *STUDIES}:
    parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
keep_dds_local()
print(f"Python {platform.python_version()} on {platform.machine()}")
for name in names:
    module = import_module(f"benchmarks.{name}")
    print(f"\n## {module.__doc__.splitlines()[0]}\n", flush=True)
    module.main()
