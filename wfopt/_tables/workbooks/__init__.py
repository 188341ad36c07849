"""Reads workbooks. Calamine reads their cells, and a module for each format finds what calamine does not tell."""
