"""Case files with [boundaries], read as tolerantly as flat ones."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cavity_rom.core.errors import InputError
from cavity_rom.problem.case import Case, parse_setting
from tests.problem.flows import channel

quick = settings(derandomize=True, deadline=None, database=None, max_examples=80)

LEFT = 'left = { velocity = ["max(0, y)", 0], amplitude = "sin(t)" }'
CLEAN = f"""re = 10
box = [[0, 2], [0, 1]]
cells = [4, 2]
t_end = 2
sample_every = 0.5
forces = {{ body = [3, "Top"] }}
[boundaries]
right = "outflow"
3 = "wall"
Top = "slip"
{LEFT}
"""
EXPECTED = channel(
    forces={"body": [3, "Top"]},
    boundaries={
        "left": {"velocity": ["max(0, y)", 0], "amplitude": "sin(t)"},
        "right": "outflow",
        3: "wall",
        "Top": "slip",
    },
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("cases") / "case.toml"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return Case.read(path)

    return read


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("\n", "  # it's {a remark\r\n"),
        ("[boundaries]", "[ Case.BOUNDARIES ] ! the sides"),
        ('right = "outflow"', "“right”: Outflow;"),
        ('right = "outflow"', "right = {Type = 'OUTFLOW',}"),
        ('[boundaries]\nright = "outflow"', "boundaries.right = outflow\n[boundaries]"),
        (LEFT, '[boundaries.left]\nVelocity = ["max(0, y)", 0]\namplitude = "sin(t)"'),
        (LEFT, "[boundaries.'left']\nvelocity = (max(0, y), 0d0)\namplitude = sin(t)"),
        (LEFT, 'left.velocity = [\n  "max(0, y)", # u\n\n  "0",\n]\nleft . amplitude = "sin(t)"'),
        (LEFT, '"left": {\n  "velocity": ["max(0, y)", 0],\n  "amplitude": "sin(t)"\n},'),
        ('"sin(t)"', r'"\tsin(t)\n"'),
        ('"sin(t)"', '"""\nsin(t)\n"""'),
        ('"sin(t)"', '"""sin(\\\n   t)"""'),
        ('forces = { body = [3, "Top"] }', "[forces]\nbody = 3, Top"),
        ('forces = { body = [3, "Top"] }', "forces.body = (3, 'Top')"),
        ("cells = [4, 2]", "cells = (4, 2)\nDT = Auto\nprobes = none\npr = None"),
        ("[[0, 2], [0, 1]]", "0, 2; 0, 1"),
    ],
)
def test_as_people_type_it(read, clean, typed):
    assert read(CLEAN.replace(clean, typed), "utf-16") == EXPECTED


@pytest.mark.parametrize("heading", ["", "[boundaries.left]\n", "[case]\n"])
def test_a_field_may_come_after_the_boundaries(read, heading):
    assert read(f"{CLEAN}{heading}Degree = 3\n").degree == 3


def test_a_group_may_have_the_name_of_a_field(read):
    case = read(f"{CLEAN}lid = {{ velocity = [1, 0] }}\nbox = wall\n")
    assert (case.boundaries["lid"], case.boundaries["box"]) == ({"velocity": (1, 0)}, "wall")


def test_no_probes_are_not_the_default_ones():
    assert parse_setting("probes", "None") == ()


def test_empty_boundaries_do_not_make_the_cavity(read):
    with pytest.raises(InputError, match="A case with boundaries needs"):
        read("re = 1\n[boundaries]\n")


def test_facets_are_relative_to_the_case_file(tmp_path):
    text = CLEAN.replace("box = [[0, 2], [0, 1]]\ncells = [4, 2]", "mesh = m.xdmf\nfacets = f.xdmf")
    (tmp_path / "case.toml").write_text(text)
    assert Case.read(tmp_path / "case.toml").facets == str(tmp_path / "f.xdmf")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("lid = wal", "12: .*'lid' has 'wal'.*Did you mean 'wall'"),
        ("a =", "12: a has no value"),
        ("a = {}", "12: .*not a condition"),
        ("right = wall", "12: 'right' is already set on line 8"),
        ("left = { temperature = 1 }", "12: 'left' is already set on line 11"),
        ("right.temperature = 1", "12: 'right' is already set on line 8"),
        ("re = 20", "12: 're' is already set on line 1"),
        ("degree = 1", "12: degree must be"),
        ("a = { velocity = [1, 0]\nb = wall", "12: a bracket opens .* never closes"),
        ("a = { velocity = { x = 1 } }", "12: 'velocity' takes a value, not a table"),
        ("a = { temperature = 0,5 }", "12: .*key = value"),
        ("[boundaries.a]\n\nvelocity = 1,5", "14: a.velocity = '1,5' is not a list"),
        ("[boundaries.a]\nvelocity = [1, 0]\namplitude = 2t", "14: The formula '2t'"),
        ("[boundaries.a]\namplitude = t", "12: .*no velocity"),
        ("[boundary]", "12: .*Did you mean 'boundaries'"),
        ("[[boundaries]]", "12: .*neither a heading"),
        ("[forces]\ndegree = 4", "13: .*would name a body"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(read, lines, cause):
    with pytest.raises(InputError, match=f"case.toml: line {cause}"):
        read(CLEAN + lines)


names = st.text(st.characters(exclude_categories=["Cs"]) | st.sampled_from("\\\"'.#=[{,5"))
keys = st.integers(-3, 99) | names.filter(str.strip) | st.sampled_from(["re", "lid", "type"])
formulas = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from(["1/3", "min(x,\ny)"])
conditions = st.sampled_from(["wall", "outflow", "slip"]) | st.fixed_dictionaries(
    {"velocity": st.tuples(formulas, formulas)},
    optional={"amplitude": st.just("t^2"), "heat_flux": formulas},
)


@quick
@given(
    st.dictionaries(keys, conditions, max_size=3),
    st.lists(keys, max_size=2) | st.dictionaries(keys, st.lists(keys, min_size=1), max_size=2),
)
def test_any_case_reads_back(read, boundaries, forces):
    try:
        case = channel(boundaries=boundaries, forces=forces, pr=1)
    except InputError as error:
        assert "twice" in str(error)
    else:
        assert read(case.to_toml()) == Case.from_toml(case.to_toml()) == case


@quick
@given(st.integers(0, len(CLEAN)), st.integers(0, 5), st.text("[]{}()\"'\\=.,#\n 1e", max_size=4))
def test_a_mangled_file_gives_a_case_or_an_input_error(read, start, lost, added):
    text = CLEAN[:start] + added + CLEAN[start + lost :]
    with suppress(InputError):
        case = read(text)
        assert Case.from_toml(text) == case  # if it is strict TOML too, both readers agree
