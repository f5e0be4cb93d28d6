"""Measures of mask and track quality, and the footage that they are taken on."""
