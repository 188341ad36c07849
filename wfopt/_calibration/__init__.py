"""Estimates each level's staff, attrition and wages from a roster."""
