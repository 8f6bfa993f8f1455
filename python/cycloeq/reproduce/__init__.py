"""The papers' experiments. Each paper's module has a `TITLE` and a list of `EXPERIMENTS`."""

from importlib import import_module
from types import ModuleType

PAPERS = ("lin-wu", "tugnait-luo", "ozen", "giannakis-halford", "chevreuil", "refinement")


def paper(name: str) -> ModuleType:
    """The module of one of `PAPERS`."""
    return import_module("." + name.replace("-", "_"), __name__)
