"""Package metadata. It is not in pyproject.toml because colcon cannot read it there."""

import re
from pathlib import Path

from setuptools import find_packages, setup

NAME = "platoon_nodes"
HERE = Path(__file__).resolve().parent
VERSION = re.findall(r'__version__ = "(.+)"', (HERE / NAME / "__init__.py").read_text())[0]

EXTRAS = {
    # Community builds of ROS 2 Kilted. Leave this extra out where a distribution is sourced.
    "ros": ["ros-rclpy[fastrtps]==9.1.2", "ros-common-interfaces==5.5.1"],
    "can": ["python-can>=4.6", "cantools>=39", "pyserial", "autosar-e2e>=1.0"],
    "cluster": ["dask[distributed]>=2024.1"],
    "export": ["pyarrow>=12", "mcap>=1.1", "zstandard", "pandas>=1.4"],
    "fmu": ["fmpy>=0.3.20"],
    "sumo": ["libsumo>=1.28"],
}
EXTRAS["all"] = [name for names in EXTRAS.values() for name in names]
EXTRAS["test"] = ["pytest>=7", "pytest-timeout", "pytest-xdist>=3.8", "psutil"]
EXTRAS["dev"] = [
    *EXTRAS["test"],
    "cyclonedds==11.0.1",
    "fmpy>=0.3.26",
    "gymnasium",
    "import-linter",
    "junitparser",
    "mujoco>=3.3",
    "mypy==2.5.0",
    "playwright",
    "ruff==0.17.8",
    "types-PyYAML",
]

setup(
    name=NAME,
    version=VERSION,
    description="Vehicle platoons on ROS 2 nodes, with designed gains and proved bounds",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={
        NAME: [
            "__init__.pyi",
            "py.typed",
            "config/*.*",
            "config/*/*.*",
            "commands/reporting/assets/*.*",
            "rig/c_export/templates/*",
            "rig/c_export/templates/*/*",
        ]
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", ["launch/platoon.launch.py"]),
        (f"share/{NAME}/config", [f"{NAME}/config/platoon.rviz"]),
        (f"share/{NAME}/examples", [f"examples/{x.name}" for x in HERE.glob("examples/*.*")]),
    ],
    install_requires=[
        "click>=8.0",
        "cvxpy>=1.3",
        "ecos>=2.0.10; python_version < '3.13'",
        "llvmlite>=0.40",
        "matplotlib>=3.5",
        "numba>=0.57,<0.69",  # engine/compiled/compiler.py uses private parts of it
        "numpy>=1.21",
        "openpyxl>=3.0",
        "orjson>=3.6",
        "pillow>=8.0",
        "plotly>=5.15",
        "PyYAML>=5.4",
        "rich>=11",
        "rosbags>=0.11",
        "scipy>=1.8",
    ],
    extras_require=EXTRAS,
    entry_points={
        "console_scripts": [
            f"platoon = {NAME}.commands.cli.main:main",
            f"vehicle_node = {NAME}.commands.cli.programs:vehicle_node",
            f"robot_node = {NAME}.commands.cli.programs:robot_node",
            f"gateway_node = {NAME}.commands.cli.programs:gateway_node",
        ]
    },
    zip_safe=False,
)
