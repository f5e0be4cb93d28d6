"""Seeded synthetic aquarium clips, with a true mask for every fish."""

from .files import write
from .frames import render
from .scene import FPS, Scene, suite

__all__ = ["FPS", "Scene", "render", "suite", "write"]
