"""Units of length, as files spell them."""

_SPELLINGS = {
    1e3: "km kilometer kilometre", 1.0: "m meter metre", 0.1: "dm", 0.01: "cm centimeter centimetre",
    1e-3: "mm millimeter millimetre", 1e-6: "µm μm um micron", 1e-9: "nm", 0.3048: "ft foot feet",
    0.0254: "in inch inches",
}  # fmt: skip
_METRES = {name: size for size, names in _SPELLINGS.items() for name in names.split()}


def metres(unit: str) -> float | None:
    """In one of that unit; None if it is not a length."""
    name = unit.strip().lower()
    return _METRES.get(name) or (_METRES.get(name.removesuffix("s")) if len(name) > 3 else None)
