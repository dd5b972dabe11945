"""A small copy of matplotlib's font, with the characters that figures mostly use.

Each PDF embeds a subset of its font. Cutting that from the whole font takes longer than drawing a figure. Any other
character still comes from the whole font.
"""

import tempfile
from functools import cache
from pathlib import Path

import matplotlib as mpl
from fontTools import subset
from matplotlib import font_manager

_WHOLE, _SMALL = "DejaVu Sans", "fsplse sans"
_CHARACTERS = [*range(0x20, 0x7F), *range(0xA0, 0x100), *range(0x391, 0x3CA), *map(ord, "–‘’“”…†‡−√∞≤≥ℓ⁻⁰⁴⁵⁶⁷⁸⁹₀₁₂₃")]


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    """It lasts as long as the process."""
    return tempfile.TemporaryDirectory(prefix="fsplse-", ignore_cleanup_errors=True)


def font_families() -> list[str]:
    """For `font.family`. The first call makes the copy."""
    path = Path(_folder().name, "sans.ttf")
    if not path.exists():  # A system may clear old temporary files under a running notebook.
        options = subset.Options(glyph_names=True, notdef_outline=True, recommended_glyphs=True, legacy_kern=True)
        options.drop_tables += ["FFTM", "MATH", "GSUB", "GPOS", "GDEF"]
        with subset.load_font(Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), options) as font:
            subsetter = subset.Subsetter(options)
            subsetter.populate(unicodes=_CHARACTERS)
            subsetter.subset(font)
            path.parent.mkdir(exist_ok=True)
            font.save(path)
    if not any(entry.name == _SMALL for entry in font_manager.fontManager.ttflist):
        font_manager.fontManager.ttflist.append(font_manager.FontEntry(str(path), name=_SMALL, size="scalable"))
    return [_SMALL, _WHOLE]
