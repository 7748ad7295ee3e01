"""Package metadata lives in settings.ini; this file only hands it to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

parser = ConfigParser()
parser.read("settings.ini", encoding="utf-8")
settings = parser["DEFAULT"]
names = ("data", "files", "arviz", "dask", "lessons")
extras = {name: settings[f"{name}_requirements"].split() for name in names}
development = settings["dev_requirements"].split() + [item for extra in extras.values() for item in extra]

setup(
    name=settings["lib_name"],
    version=settings["version"],
    description=settings["description"],
    long_description=Path("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    keywords=settings["keywords"],
    author=settings["author"],
    license=settings["license"],
    python_requires=">=" + settings["min_python"],
    packages=find_packages(include=["fesf_nb", "fesf_nb.*"]),
    package_data={"fesf_nb": ["py.typed", "data/*"]},
    install_requires=settings["requirements"].split(),
    extras_require={**extras, "dev": development, "book": settings["book_requirements"].split()},
    entry_points={"console_scripts": settings["console_scripts"].split()},
)
