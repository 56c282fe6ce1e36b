"""Packaging for both pip and colcon."""

from glob import glob

from setuptools import find_packages, setup

PACKAGE = "nongauss_estimation"

# Community builds of ROS 2. They stay in extras, where they cannot shadow a robot's own ROS.
KILTED = ["ros-rclpy[fastrtps]==9.1.2", "ros-common-interfaces==5.5.1"]
JAZZY = ["ros-jazzy-rclpy[fastrtps]==7.1.6", "ros-jazzy-common-interfaces==5.3.6"]
# An extra may upgrade NumPy under Ubuntu's own packages, and must then upgrade those that break:
# transforms3d 0.3.1 does on NumPy 1.24, and 0.4.1 on NumPy 2.
ANY_NUMPY = ["transforms3d>=0.4.2"]
PLOT = ["matplotlib>=3.5", *ANY_NUMPY]
BAGS = ["rosbags>=0.10", *ANY_NUMPY]
PROGRESS = ["tqdm>=4.57"]
# cvxpy brings NumPy 2, which a matplotlib older than this cannot load.
LMI = ["cvxpy>=1.4", "clarabel>=0.6", "matplotlib>=3.8.4", *ANY_NUMPY]
CHECKS = [
    "pytest>=7",
    "pytest-xdist>=3.8",
    "filterpy",
    "mcap",
    "pymap3d",
    "psutil",
    "ruff~=0.17.8",
    "mypy~=2.5.0",
    "types-PyYAML",
    *ANY_NUMPY,
]

setup(
    name=PACKAGE,
    version="0.1.0",
    description="State estimation with confidence regions that hold in rare states, for ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*.*")),
    ],
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "transforms3d>=0.3.1",
        "PyYAML>=5.4",
        "pynmea2>=1.15",
    ],
    extras_require={
        "ros": KILTED + PLOT,
        "jazzy": JAZZY + PLOT,
        "plot": PLOT,
        "bags": BAGS,
        "progress": PROGRESS,
        "lmi": LMI,
        "tools": PLOT + BAGS + PROGRESS + LMI,
        "dev": CHECKS,
        "test": ["pytest"],
    },
    entry_points={
        "console_scripts": [
            f"nongauss = {PACKAGE}.cli.main:main",
            f"estimator_node = {PACKAGE}.cli.nodes:estimator",
            f"simulator_node = {PACKAGE}.cli.nodes:simulator",
            f"collision_monitor_node = {PACKAGE}.cli.nodes:monitor",
            f"guard_node = {PACKAGE}.cli.nodes:guard",
        ]
    },
    zip_safe=False,
)
