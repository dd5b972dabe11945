"""The keys that put a field on another shape than an even box, and what they can go with."""

from collections.abc import Mapping
from typing import Any

from fsplse.keys.formula import Formula, axes_used
from fsplse.keys.key import Key
from fsplse.keys.kinds import Real, Word
from fsplse.keys.mesh import MeshKind
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import Domain
from fsplse.model.domains.disc import Disc
from fsplse.model.domains.discretised import EVEN, Meshed, UnevenBox
from fsplse.model.domains.sphere import Sphere
from fsplse.model.equations.contract import Conflict
from fsplse.model.equations.field import FieldEquation

BOX, DISC, SPHERE, MESH = SHAPES = "box", "disc", "sphere", "mesh"
_WALLS = "dirichlet", "neumann"
_USED_BY = {"length": (BOX,), "boundary": (BOX, DISC, MESH), "radius": (DISC, SPHERE), "mesh": (MESH,)}


class _NamedKey(Key[str]):
    """Its text alone would say nothing in a label."""

    def in_label(self, cells: Mapping[str, Any], named: bool = False, for_print: bool = False) -> str | None:
        return super().in_label(cells, True, for_print)


class ShapedEquation(FieldEquation):
    shape = Key(
        Word(lambda: SHAPES, aliases={"disk": DISC}),
        BOX,
        "Where the field lives: a `box`, or one of the [other shapes](shapes.md) `disc`, `sphere` and `mesh`, which "
        "have two dimensions.",
        swept=True,
    )
    radius = Key(
        Real("a length from 1e-30 to 1e30", least=1e-30, most=1e30),
        1.0,
        "R, the radius of the disc or of the sphere.",
        symbol="R",
        swept=True,
    )
    mesh = Key(
        MeshKind(),
        "",
        "With `shape: mesh`, the name of a [file of triangles](shapes.md#meshes) beside the scenario file.",
        default_text="none",
        swept=True,
    )
    diffusivity_profile = _NamedKey(
        Formula(),
        EVEN,
        "a, a positive [formula](shapes.md#a-diffusivity-that-varies) in `x` and `y` that multiplies the diffusivity "
        "from place to place.",
        label="profile",
        swept=True,
    )

    def __init__(self, values: Mapping[str, Any]) -> None:
        shape = ShapedEquation.shape.value_in(values)
        self.idle_keys = {
            name: f"`shape: {shape}` has none. Remove it, or set `shape: {shapes[0]}`."
            for name, shapes in _USED_BY.items()
            if shape not in shapes
        }
        self.keys = tuple(key for key in self.keys if key.name not in self.idle_keys)
        super().__init__(values if shape == BOX else {FieldEquation.dimension.name: 2, **values})

    @property
    def is_uneven(self) -> bool:
        """Whether it has a profile."""
        return self.diffusivity_profile != EVEN

    @property
    def is_open(self) -> bool:
        return isinstance(self.domain, Box) and super().is_open

    @property
    def domain(self) -> Domain:
        if self.shape == MESH:
            return Meshed(self.diffusivity_profile, self.boundary, self.mesh)
        if self.shape != BOX:
            return Sphere(self.radius) if self.shape == SPHERE else Disc(self.radius, self.boundary)
        box = super().domain
        return UnevenBox(self.diffusivity_profile, box.boundary, box.lengths) if self.is_uneven else box

    def conflict(self) -> Conflict | None:
        shape, is_uneven = self.shape, self.is_uneven
        if shape != BOX and self.dimension != 2:
            return Conflict("dimension", f"a {shape} has two. Remove this key, or set `shape: box`.")
        if shape == MESH and not self.mesh:
            return Conflict("shape", "it needs a file of triangles. Name one, as `mesh: basin.msh`.")
        if is_uneven and (shape not in (BOX, MESH) or self.dimension > 2):
            problem = "it needs a box in one or two dimensions, or a mesh. Use one of those, or remove this key."
            return Conflict("diffusivity_profile", problem)
        if (is_uneven or shape in (DISC, MESH)) and self.boundary not in _WALLS:
            what = "`diffusivity_profile`" if shape == BOX else shape
            return Conflict("boundary", f"a {what} needs walls. Use `dirichlet` or `neumann`.")
        if axes_used(self.diffusivity_profile) > self.dimension:
            return Conflict("diffusivity_profile", "a rod has no `y`. Use only `x`, or set `dimension: 2`.")
        return super().conflict()
