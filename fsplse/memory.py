"""Work that needs much memory says so before it starts."""

import logging

log = logging.getLogger(__name__)

USUAL_BYTES = 2e9
_LIBRARIES = 3e8


def announce_need(subject: str, array_bytes: float, where: str = "") -> None:
    """Warn if the arrays, with the libraries, may take more than the usual memory."""
    if (need := array_bytes + _LIBRARIES) > USUAL_BYTES:
        log.warning(f"{subject}: this needs about {float(f'{need / 1e9:.2g}'):g} GB of memory{where}")
