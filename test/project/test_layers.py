"""Imports point one way, private names stay private, and only the ROS layer touches ROS."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import nongauss_estimation

PACKAGE = Path(nongauss_estimation.__file__).parent
# A part may import from its own layer and the earlier ones.
LAYERS = [
    {"errors", "extras", "garbage", "linalg", "text"},
    {"noise", "models"},
    {"filters", "regions", "geometry"},
    {"config", "tracking", "messages", "fleet", "guard", "simulation", "calibration", "reproduce"},
    {"logs", "ros"},
    {"api"},
    {"graph", "launching", "cli", "public", "__main__", "__init__"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def imports():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (
                    [node.module]
                    if isinstance(node, ast.ImportFrom)
                    else [each.name for each in node.names]
                )
                yield from ((part, name.split(".")) for name in names)


def test_imports_point_one_way():
    links = {(part, name[1]) for part, name in imports() if name[0] == PACKAGE.name}
    assert len(links) > 50
    assert not [(a, b) for a, b in links if DEPTH[b] > DEPTH[a] or {a, b} == {"logs", "ros"}]
    assert not [(a, b) for a, b in links if a != b and (b, a) in links]


def test_only_the_ros_layer_imports_ros():
    def is_ros(name):
        return name.startswith("rcl") or name.endswith(("_msgs", "_srvs"))

    assert {part for part, name in imports() if is_ros(name[0])} == {"ros"}
    assert {part for part, name in imports() if name[0].startswith("launch")} == {"launching"}


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        env=environment or None,
        timeout=120,
    )


@pytest.mark.parametrize(
    ("absent", "call", "advice"),
    [
        ("rclpy", "nodes.estimator([])", "setup.bash"),
        ("rclpy", "main.main(['demo'])", ".[ros]"),
        ("cvxpy", "main.main(['reproduce', 'mef'])", ".[lmi]"),
        ("rosbags", "main.main(['filter', 'run.bag', '-o', 'out.csv'])", ".[bags]"),
        (
            "matplotlib",
            "main.main(['filter', 'a.csv', '-o', 'b.csv', '--plot', 'c.png'])",
            ".[plot]",
        ),
    ],
)
def test_a_missing_extra_is_named_in_one_line(absent, call, advice):
    done = python(
        f"import sys; sys.modules[{absent!r}] = None; "
        f"from {PACKAGE.name}.cli import main, nodes; sys.exit({call})"
    )
    assert done.returncode == 2 and advice in done.stderr and len(done.stderr.splitlines()) == 1


def test_an_executable_starts_no_blas_threads():
    """It counts the threads of a process that has loaded NumPy and SciPy as a command does."""
    environment = {
        key: value for key, value in os.environ.items() if not key.endswith("NUM_THREADS")
    }
    command = (
        f"from {PACKAGE.name}.cli import main, nodes; main.main(['reproduce', 'eiv', '--json'])"
    )
    done = python(f"{command}; import os; print(len(os.listdir('/proc/self/task')))", **environment)
    assert done.stdout.splitlines()[-1] == "1"


def is_private(name):
    return re.fullmatch(r"_(?!_|replace$|asdict$|make$|fields$).+", name)  # Not a NamedTuple's.


def trespasses(sources):
    """Uses of underscore names that are not the part's own, nor inherited by a subclass."""
    for part, texts in sources.items():
        trees = [ast.parse(text) for text in texts]
        own = set()
        for node in (node for tree in trees for node in ast.walk(tree)):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                own.add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                own.add(ast.unparse(node).removeprefix("self."))
        for tree in trees:
            foreign = set()
            for node in ast.walk(tree):
                if isinstance(node, ast.ImportFrom) and node.module.split(".")[1:2] != [part]:
                    foreign |= {each.asname or each.name for each in node.names}
                    yield from ((part, each.name) for each in node.names if is_private(each.name))
                elif isinstance(node, ast.Attribute) and is_private(node.attr):
                    holder = ast.unparse(node.value)
                    inherited = holder in ("self", "cls", "super()")
                    if holder in foreign or not (inherited or node.attr in own):
                        yield part, ast.unparse(node)


def test_no_part_reaches_for_the_private_names_of_another():
    sources = {}
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        sources.setdefault(part, []).append(path.read_text(encoding="utf-8"))
    planted = (
        "from p.noise.law import Law, _table\n"
        "def _mine(law): law._mine, Law._mine, law._root, law._replace(), self._inherited"
    )
    found = sorted(trespasses({**sources, "planted": [planted]}))
    assert found == [("planted", each) for each in ("Law._mine", "_table", "law._root")]
