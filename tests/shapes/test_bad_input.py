"""What cannot be a shape or a profile, or go with one."""

import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from meshes import L_SHAPE, SQUARE, write_mesh

import fsplse
from fsplse.keys.formula import Formula, evaluated
from fsplse.readers.space import mesh as reading

STUDY = {"hurst": 0.6, "modes": 1, "runs": 2}
POINTS, CELLS = SQUARE
MESH, SITES = {"shape": "mesh", "mesh": "mesh.obj"}, {"steps": 10}


def refusal(**keys):
    with pytest.raises(fsplse.InputError) as error:
        fsplse.check(STUDY | keys)
    return str(error.value)


@pytest.mark.parametrize(
    ("mesh", "cause"),
    [
        (([*POINTS, (2, 0), (3, 0), (3, 1)], [*CELLS, (4, 5, 6)]), "disconnected: its 2 parts"),
        (([*POINTS, (2, 1), (2, 2)], [*CELLS, (2, 4, 5)]), "disconnected"),
        (([*POINTS[:3], (0, 1, 1)], CELLS), "surface in 3D"),
        ((POINTS, [(0, 1, 2, 3)]), "of the kind `quad`"),
        ((POINTS, []), "no triangles"),
        (([*POINTS, (2, 0)], [*CELLS, (0, 1, 4)]), "no area near (0, 0)"),
        ((POINTS, [*CELLS, (0, 1, 3)]), "overlap"),
        (([*POINTS, (0.5, 0.5)], [(0, 1, 2), (0, 4, 3), (4, 2, 3)]), "edge to edge"),
        (([*POINTS[:3], ("nan", 1)], CELLS), "not a number"),
        ((POINTS, [(0, 1, 9)]), "not among its points"),
        ((POINTS, CELLS * 15_001), "over the limit of 30,000"),
    ],
)
def test_a_mesh_that_is_no_shape(mesh, cause):
    write_mesh(mesh)
    assert "`mesh`: mesh.obj" in (message := refusal(**MESH)) and cause in message


def test_a_file_that_is_no_mesh(monkeypatch, capsys):
    monkeypatch.setattr(reading, "_SECONDS", 0.2)
    files = {"a.msh": ("", "is empty"), "b.msh": ("hello\n", "cannot be read"), "c.off": ("OFF\n", "never ends")}
    for name, (content, cause) in files.items():
        Path(name).write_text(content)
        assert cause in refusal(shape="mesh", mesh=name)
    meshio.write_points_cells("solid.vtu", np.eye(4, 3), [("tetra", [[0, 1, 2, 3]])])
    assert "a 3D mesh" in refusal(shape="mesh", mesh="solid.vtu")
    assert "beside the scenario" in refusal(shape="mesh", mesh="absent.msh") and capsys.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["l.msh", "l.vtu", "l.stl"])
def test_every_format_gives_the_same_mesh(name):
    expected = reading.read_mesh(Path(write_mesh(L_SHAPE)), "")
    meshio.write(name, meshio.read("mesh.obj"), "gmsh22" if name == "l.msh" else None)
    found = reading.read_mesh(Path(name), "")
    assert (found.points == expected.points).all() and (found.cells == expected.cells).all()


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfem", None)
    assert '".[mesh]"' in refusal(**MESH) and '".[mesh]"' in refusal(diffusivity_profile="7 + x")


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("__import__('pathlib').Path('ran').touch()", "is not allowed"),
        ("open('ran', 'w')", "not one of the functions"),
        ("x.real", "is not allowed"),
        ("[1]*10**12", "is not allowed"),
        ("9**9**9**9", "not a finite number"),
        ("9**9**9**9 + x", "it is inf"),
        ("1+" * 300 + "1", "at most 400 characters"),
        ("2 + sin(1e6*x)", "too quickly"),
        ("2x", "as 2*x"),
        ("where(x < 0.4", "put it in quotes"),
        ("sin(x, x)", "needs 1"),
        ("1 + z", "`z` is not known"),
        ("1 + y", "a rod has no `y`"),
        ("x", "it is 0 at (0)"),
        ("sqrt(0.5 - x)", "must be positive"),
        ("1e-9 + x", "over the limit"),
    ],
)
def test_a_formula_that_is_no_profile(formula, cause):
    assert "`diffusivity_profile`" in (message := refusal(diffusivity_profile=formula)) and cause in message
    assert not Path("ran").exists()


def test_a_formula_as_people_type_it():
    assert {Formula().parse(text) for text in ("1+X^2", "(1 + x**2)", "1 + x²")} == {"1 + x ** 2"}
    assert Formula().parse("2/2.0") == "1"
    points = np.array([[0.1, 0.9], [0.5, 0.9], [0.5, 0.1]])
    assert evaluated("where(0.2 < x <= 0.5 and not y < 0.5, max(x, 3), -e**0)", points).tolist() == [-1, 3, -1]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"shape": "sphere", "velocity": [1, 0], "steps": 10}, "`velocity`: a velocity needs a box"),
        ({"shape": "disc", "unknown": "velocity", "steps": 10}, "a velocity needs a box"),
        ({"shape": "disc", "anisotropy": 2, "steps": 10}, "an anisotropy needs a box"),
        ({"shape": "disc", "reaction": [0, 1], "steps": 10}, "`reaction`: it needs a box"),
        ({"diffusivity_profile": "1 + x", "burgers": 1, "steps": 10}, "with no `diffusivity_profile`"),
        ({"diffusivity_profile": "1 + x", "boundary": "periodic"}, "needs walls"),
        ({"shape": "disc", "boundary": "open"}, "needs walls"),
        ({"shape": "sphere", "diffusivity_profile": "1 + x"}, "or a mesh"),
        ({"shape": "sphere", "boundary": "neumann"}, "`boundary`: `shape: sphere` has none"),
        ({"shape": "disc", "length": 2}, "`length`: `shape: disc` has none"),
        ({"shape": "disc", "dimension": 3}, "a disc has two"),
        ({"radius": 2}, "set `shape: disc`"),
        ({"mesh": "mesh.obj"}, "set `shape: mesh`"),
        ({"shape": "mesh"}, "Name one"),
        ({"shape": "disc", "modes": 100_001}, "`modes`: the limit is 100,000"),
        (MESH | {"modes": 2001}, "`modes`: the limit is 2,000"),
        (SITES | {"shape": "disc", "sites": [[0.8, 0.8]]}, "outside a disc"),
        (SITES | {"shape": "disc", "sites": [[0, 1]]}, "on a Dirichlet wall"),
        (SITES | {"shape": "disc", "sites": 2, "support": "cell"}, "none of these"),
        (SITES | {"shape": "sphere", "sites": [[10, 100]]}, "[longitude, latitude]"),
        (SITES | {"shape": "sphere", "sites": [[0, 90], [50, 90]]}, "too close"),
        (SITES | {"shape": "sphere", "sites": [[180, 0], [-180, 0]]}, "too close"),
        (SITES | MESH | {"sites": [[1.5, 1.5]]}, "outside a mesh"),
        (SITES | MESH | {"sites": [[0.95, 0.95]], "support": "cell", "cell_size": 0.2}, "wholly inside"),
        (MESH | {"sites": [[0.5, 0.5]], "steps": 10_000}, "`initial: stationary` needs far fewer"),
    ],
)
def test_what_cannot_combine(keys, cause):
    write_mesh(L_SHAPE)
    assert cause in refusal(**keys)
