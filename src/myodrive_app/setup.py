"""For colcon. pip builds from pyproject.toml at the repository's root."""

from setuptools import find_packages, setup

setup(
    name="myodrive_app",
    version="0.1.0",
    packages=find_packages(),
    package_data={"": ["py.typed", "*.html", "static/*", "templates/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/myodrive_app"]),
        ("share/myodrive_app", ["package.xml"]),
    ],
    entry_points={"console_scripts": ["myodrive = myodrive_app.cli:main"]},
)
