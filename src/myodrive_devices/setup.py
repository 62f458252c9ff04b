"""For colcon. pip builds from pyproject.toml at the repository's root."""

from setuptools import find_packages, setup

setup(
    name="myodrive_devices",
    version="0.1.0",
    packages=find_packages(),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/myodrive_devices"]),
        ("share/myodrive_devices", ["package.xml"]),
    ],
)
