import re
import resource
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import launch
from hypothesis import given, settings
from hypothesis import strategies as st

import fsplse
from fsplse import InputError
from fsplse.api.loading import load_study
from fsplse.scenario.catalogue import all_keys

CLEAN = "hurst: 0.3\nhorizon: 0.5\nmodes: 10\nruns: 100\ninitial: [-0.5, 10]\n"


def read(content):
    Path("study.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_study("study.yaml", None, ())[0]


@pytest.mark.parametrize(
    "content",
    [
        "hurst: .3\nhorizon: 5e-1\nmodes: 010\nruns: 1e2\ninitial: [-.5, 1E1]\n",
        "\ufeffH: 0.3\r\nT: 0.5\r\nBoundary: Dirichlet\r\nModes: 10\r\nRuns: 100\r\nInitial: [-0.5, 10]\r\n",
        CLEAN.encode("utf-16"),
        ("# café\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(": ", ":\xa0").replace("-0.5", "\u22120.5"),
        "---\n" + CLEAN.replace("0.5\n", "1/2\t# half\n\t\n") + "...\n",
        CLEAN.replace("0.3", '["0.3"]').replace("10]", "10, 0, 0]")
        + "sigma: 1.0\nLaplacian power: 1\nconfidence: 95%\n",
        "<<: {hurst: 0.9, horizon: 0.5}\nhurst: 0.3\nmodes: &n 10\nruns: 100\ninitial:\n  - -0.5\n  - *n\n",
    ],
)
def test_other_spellings_give_the_same_study(content):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("hurst: 0.3\nmodes: 10\nhurst: 0.7", r"line 3: `hurst` is given twice, here and on line 1"),
        ("hurst: 0.3\nH: 0.7", r"line 2: `hurst` is given twice.*line 1"),
        ("hurst: 0.3\ndifusivity: 2", r"line 2.*Did you mean `diffusivity`"),
        ("hurst: 0,3", r"line 1.*write 0\.3"),
        ("hurst: 0.3\ninitial: [0,5, 1,5]", r"line 2.*Write 0\.5"),
        ("hurst: 0.3\nruns: 1,000", r"write 1000"),
        ("hurst: 0.3\nruns: 10.000", r"ambiguous"),
        ("hurst: 0.2, 0.8", r"brackets"),
        ("hurst: [0.5, 1]", r"strictly between 0 and 1"),
        ("hurst: .nan", r"not a number"),
        ("hurst: [0.3, .30]", r"listed twice"),
        ("hurst: 0.3\nhorizon: 1:30", r"`1:30` is not a number"),
        ("hurst: 0.3\ninitial:\n\tzero: []", r"line 3: a tab"),
        ("hurst:0.3\nmodes: 3", r"line 1.*space after the colon"),
        ("hurst: 0.3\nseed:", r"line 2.*no value"),
        ("modes: 3", r"`hurst`: it is required"),
        ("", r"no keys"),
        ("hurst: 0.3\n---\nhurst: 0.4", r"second YAML document"),
        ("hurst: !!python/object/apply:os.getcwd []", r"tag"),
        ("name: ../elsewhere\nhurst: 0.3", r"line 1: `name`"),
        ("name: _report\nhurst: 0.3", r"line 1: `name`"),
        ("hurst: 0.3\nreversion: 1\nestimators: [weighted_mce]", r"line 3.*β = 0"),
        ("hurst: 0.3\nestimators: [pathwise]", r"Did you mean `pathwise_lse`"),
        ("hurst: 0.3\nestimators: [whittle]", r"time grid"),
        ("hurst: 0.3\nunknown: [diffusivity, hurst]", r"time grid"),
        ("hurst: 0.3\nalpha: 1", r"does not apply to `heat`"),
        ("hurst: 0.3\nequation: diagonal\nalpha: [1, 2]\nmodes: 3", r"2 values for 3 modes"),
        ("hurst: 0.3\nlength: [1, 2]", r"dimension: 2"),
        ("hurst: 0.3\ninitial: stationary", r"time grid"),
        ("hurst: 0.3\ninitial: stationary\nsteps: 9\nboundary: neumann", r"no stationary state"),
        ("hurst: 0.3\nobservation_noise: 0.1", r"time grid"),
        ("hurst: 0.3\nequation: diagonal\nalpha: 1e50\nbeta: 1", r"line 3: `alpha`.*1e40"),
        ("hurst: 0.3\ndiffusivity: 1e20\nreversion: 1\nhorizon: 2", r"line 2: `diffusivity`.*1e\+15"),
        ("hurst: 0.3\nconfidence: 95", r"0\.01 to 0\.99999"),
    ],
)
def test_bad_input_names_place_cause_and_remedy(content, expected):
    with pytest.raises(InputError, match=expected) as error:
        read(content)
    assert "study.yaml" in str(error.value)


BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]\n" for i in range(1, 12)
)
MERGE_BOMB = "a0: &a0 {x: 1}\n" + "".join(
    f"a{i}: &a{i} {{<<: [{', '.join([f'*a{i - 1}'] * 10)}]}}\n" for i in range(1, 9)
)
LIMITS = {
    "modes": ("hurst: 0.3\nmodes: 1000001", "1,000,000"),
    "runs": ("hurst: 0.3\nruns: 100000001", "100,000,000"),
    "grid": ("hurst: 0.3\nmodes: 33\nsteps: 1048576", "2^25"),
    "scenarios": (f"hurst: 0.3\nhorizon: {list(range(1, 1001))}\nreversion: {list(range(1000))}", "10,000"),
    "size": ("hurst: 0.3\n#" + "x" * 10**7, "10 MB"),
    "nesting": ("hurst: " + "[" * 10**6, "limit of 20"),
    "aliases": (BOMB, "2,000,000"),
    "merges": (MERGE_BOMB, "2,000,000"),
    "rate": ("hurst: 0.3\nmodes: 1000000\nhorizon: 1000", "1e+15"),
}


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.slow
def test_input_past_a_limit_is_refused_within_a_gigabyte(limit):
    content, named = LIMITS[limit]
    Path("study.yaml").write_text(content)
    process = launch("simulate", "study.yaml", limit=(resource.RLIMIT_AS, 10**9))
    _, error = process.communicate(timeout=60)
    assert process.returncode == 2 and named in error and "Traceback" not in error
    assert not Path("results").exists()


WORDS = st.sampled_from(
    [
        "heat",
        "diagonal",
        "neumann",
        "stationary",
        "continuous",
        "reversion",
        "hurst",
        "sigma",
        "whittle",
        "none",
        "scale",
        "power",
    ]
)
SCALARS = st.floats() | st.floats(0, 1) | st.integers(-2, 50) | WORDS | st.text(max_size=6) | st.none() | st.booleans()
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS | st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


def reads_or_explains(content):
    try:
        return bool(read(content).scenarios)
    except InputError as error:
        return "study.yaml" in str(error)


@settings(max_examples=600)
@given(st.dictionaries(st.sampled_from(sorted(key.name for key in all_keys())), VALUES, max_size=3), st.booleans())
@pytest.mark.slow
def test_any_values_give_a_study_or_a_clear_error(keys, diagonal):
    assert reads_or_explains(
        yaml.safe_dump({"hurst": 0.3} | ({"equation": "diagonal", "alpha": 1} if diagonal else {}) | keys)
    )


@settings(max_examples=400)
@given(
    st.binary(max_size=60) | st.text("hurst:0.3 \n\t-[]{},&*a<!|>'\"#?%é", max_size=40).map(str.encode),
    st.integers(0, len(CLEAN)),
)
def test_any_bytes_give_a_study_or_a_clear_error(noise, position):
    assert reads_or_explains(noise) and reads_or_explains(CLEAN[:position].encode() + noise + CLEAN[position:].encode())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"diffusivity": 1e200}, r"at least 0 and at most 1e\+100"),
        ({"steps": 8, "velocity": 1e40}, r"at least -1e\+30 and at most 1e\+30"),
        ({"steps": 16, "sites": 3, "support": "cell", "laplacian_power": 0.001}, "infinitely many modes"),
        ({"steps": 50_000, "remove": "season", "period": list(np.linspace(0.01, 0.4, 1000))}, "over the limit of 200"),
    ],
)
def test_a_limit_is_stated(keys, message):
    with pytest.raises(fsplse.InputError, match=message):
        fsplse.draw({"hurst": 0.5, "modes": 2, "runs": 1} | keys)


def test_the_summary_prints_labels_in_any_script(cli):
    persian = "اندازه\u200cگیری"
    study = {"hurst": 0.5, "modes": [3], "runs": 3, "cases": [{"label": persian}]}
    fsplse.simulate(study | {"estimators": [{"name": "efficient_lse", "label": "Ours"}]})
    assert re.search(f"{persian} +3 +Ours", cli("report", "results", "--format", "markdown").stdout.replace("|", ""))
