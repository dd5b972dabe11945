"""How large a record may be. Its size is known, or guessed, before it is read."""

from fsplse.errors import InputError
from fsplse.memory import announce_need

MAX_VALUES = 2**29
_BYTES_PER_VALUE = 60  # the peak while a record is read and fitted
_BYTES_PER_TEXT_VALUE = 90


def check_size(source: str, values: float, announce: bool = True, text: bool = False) -> None:
    """Refuse more values than the limit, and say beforehand if fewer need much memory."""
    if values > MAX_VALUES:
        cause = f"it holds about {values:.2g} values, over the limit of 2^29 = {MAX_VALUES:,}"
        remedy = "Cut a NetCDF file with --select COORD=LOW:HIGH, and any other before it is read."
        raise InputError(f"{source}: {cause}. {remedy}")
    if announce:
        announce_need(source, values * (_BYTES_PER_TEXT_VALUE if text else _BYTES_PER_VALUE))
