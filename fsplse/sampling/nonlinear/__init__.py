"""Equations with a nonlinear term. These alone are drawn with a time step and a last mode; see `solver`."""
