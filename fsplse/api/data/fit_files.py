"""What `estimate --out` and `--plots` write."""

from pathlib import Path

import yaml

from fsplse.api.data.saved_fit import FIT_FILE, SavedFit, to_json
from fsplse.api.loading import load_keys
from fsplse.errors import InputError, Remarks
from fsplse.inference.fit import RecordFit
from fsplse.inference.replica import MASK_FILE, replica_of
from fsplse.keys.mesh import unpacked_mesh
from fsplse.model.equations.shapes import ShapedEquation
from fsplse.numerics import Array
from fsplse.scenario.resolve import resolve
from fsplse.store.files import write_atomically
from fsplse.store.masks import mask_parquet
from fsplse.store.outputs import Outputs, replacing_files

SCENARIO_FILE, _MESH_FILE = "fitted.yaml", "mesh.obj"
_HEADING = """\
# The fitted values, observed as the record was, in the record's own units. To measure the intervals' coverage:
#   fsplse simulate fitted.yaml && fsplse report results/fitted
"""


def write_plots(fit: RecordFit, folder: Path) -> None:
    """The estimates and the spectra."""
    from fsplse.report.figures.canvas import styled
    from fsplse.report.fit.figures import estimates_picture, spectra_picture

    with styled():
        for picture in filter(None, (estimates_picture(fit), spectra_picture(fit))):
            write_atomically(folder / f"{picture.name}.png", picture.png)
            write_atomically(folder / f"{picture.name}.pdf", picture.pdf)


def write_fit(fit: RecordFit, remarks: Remarks, saved: SavedFit | None, folder: Path) -> None:
    """The remarks gain a warning if its scenario cannot be simulated."""
    from fsplse.report.fit.page import write_page
    from fsplse.report.tables.formats import to_csv

    with replacing_files(folder) as outputs:
        outputs.write("fit.csv", to_csv(fit.table))
        if len(fit.terms):
            outputs.write("terms.csv", to_csv(fit.terms))
        if fit.scores:
            outputs.write("skill.csv", to_csv(fit.skill))
        if saved:
            outputs.write(FIT_FILE, to_json(saved))
        remarks.warnings.extend(_write_scenario(fit, outputs))
        write_page(fit, remarks, outputs)


def _as_obj(points: Array, cells: Array) -> str:
    vertices = (f"v {x!r} {y!r} 0\n" for x, y in points.tolist())
    return "".join([*vertices, *("f {} {} {}\n".format(*corners) for corners in cells + 1)])


def _write_scenario(fit: RecordFit, outputs: Outputs) -> list[str]:
    if not fit.outcome.estimated:
        return [f"There is no {SCENARIO_FILE}, as the likelihood gave no estimates."]
    keys, mask, remarks = replica_of(fit)
    if mask is not None:
        outputs.write(MASK_FILE, mask_parquet(mask))
    if mesh := keys.get(ShapedEquation.mesh.name):
        keys[ShapedEquation.mesh.name] = outputs.write(_MESH_FILE, _as_obj(*unpacked_mesh(mesh))).name
    heading, problems = _HEADING + "".join(f"# {remark}\n" for remark in remarks), []
    # A mode that was fitted no rate has no stationary law. The fit leaves out the start, so another serves.
    # If that is refused too, the file goes back to the fit's own keys.
    for each in keys, keys | {"initial": "zero"}, keys:
        outputs.write(SCENARIO_FILE, heading + yaml.safe_dump(each, sort_keys=False, default_flow_style=None))
        try:
            resolve(*load_keys(outputs.stage / SCENARIO_FILE, None), {})
        except InputError as error:
            problems.append(str(error).replace(str(outputs.stage), str(outputs.folder)))
        else:
            return []
    return [f"`simulate` cannot run {SCENARIO_FILE} as it stands: {problems[0]}"]
