"""The eigenpairs of −∇·(a∇) by finite elements. Only `refining` needs scikit-fem."""

NEEDS_EXTRA = 'it needs an extra. In the fsplse checkout, run: pip install ".[mesh]"'
