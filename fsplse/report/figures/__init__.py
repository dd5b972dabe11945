"""Figures of studies, of fits to data and of sample solutions. Only these modules load matplotlib."""
