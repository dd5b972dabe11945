"""Equations as independent modes: their rates and eigenfunctions, what the theory says of them, and draws."""
