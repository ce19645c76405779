from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cavity_rom.core.errors import InputError
from cavity_rom.problem import casefile, literals
from cavity_rom.problem.case import Case, parse_setting

quick = settings(derandomize=True, deadline=None, database=None, max_examples=60)

CLEAN = '# Cavité\nre = 15000\nlid = "uniform"\ndt = 0.0025\nprobes = [[0.0, -0.8], [0.5, 0.0]]\n'
EXPECTED = Case(re=15000, lid="uniform", dt=0.0025, probes=[[0, -0.8], [0.5, 0]])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("cases") / "case.toml"

    def read(content, **overrides):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Case.read(path, **overrides)

    return read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_as_editors_save_it(read, encoding, line_end):
    assert read(CLEAN.replace("\n", line_end).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("re =", "[Case]\n\t RE\u00a0="),
        ("re =", '"re":'),
        ("# Cavité", "```toml\n! Fortran's remark\n; a = [\n// b"),
        ("15000", "15000,  # it's (high"),
        ("15000", "1.5D+4 ! high"),
        ('"uniform"', "Uniform"),
        ('"uniform"', "'UNIFORM';"),
        ('"uniform"', "“uniform”"),
        ('"uniform"', '"""uniform"""'),
        ('"uniform"', "ｕｎｉｆｏｒｍ"),
        ("dt =", "T-End = 1000\nmesh = None\ndt ="),
        ("[[0.0, -0.8], [0.5, 0.0]]", "[\n  [0, −0.8],  # below\n\n  [.5, 0.,],\n]"),
        ("[[0.0, -0.8], [0.5, 0.0]]", "((0, -0.8), (0.5, 0))"),
        ("[[0.0, -0.8], [0.5, 0.0]]", "0,-0.8; 0.5,0"),
    ],
)
def test_as_people_type_it(read, clean, typed):
    assert read(CLEAN.replace(clean, typed)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, 15000) for text in ("15_000", "15000.", "+1.5E4", "015000", '"15000"', "15d3")),
        *((text, 0.005) for text in (".005", "5.d-3", "5e−3", "0.005_dp", "1/200", "1. / 200.")),
    ],
)
def test_numbers(text, value):
    assert literals.number("x", text) == value


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("t_end = 15,000", "'15,000' is ambiguous: a comma"),
        ("dt = 0,005", "'0,005' is ambiguous: a comma"),
        ("t_end = 1000.0_8", "Fortran kind"),
        ("t_end = 15 000", "not a number"),
        ("t_end = 10²", "not a number"),
        ("t_end = 1000 s", "not a number"),
        ("t_end = true", "not a number"),
        ("t_end = nan", "not a number"),
        ("t_end = 1e999", "not finite"),
        ("dt = 1/0", "not finite"),
        ("dt =", "no value"),
        ("dt = -1", "positive"),
        ("cells = 4.5", "whole number"),
        ("RE = 200", "already set on line 1"),
        ("degre = 4", "Did you mean 'degree'"),
        ("Reynolds = 4", "Did you mean 're'"),
        ("[solver]", "key = value"),
        ("cells 4", "key = value"),
        ("probes = [[0, 0]\ncells = 4", "never closes"),
        ("probes = [[0,5, 0,5]]", "not a list of points"),
        ("probes = [[0, 0], 1]", "not a list of points"),
    ],
)
def test_a_refusal_names_the_file_the_line_and_the_cause(read, line, cause):
    with pytest.raises(InputError, match=f"case.toml: line 3: .*{cause}"):
        read(f"re = 100\n\n{line}\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "Reynolds number is missing"),
        (b"\x89HDF\r\n\x1a\n\0\0", "not a text file"),
        pytest.param(b"#" * 1_000_001, "larger than 1 MB", id="large"),
    ],
)
def test_other_files_are_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_overrides_come_before_the_checks(read):
    case = read("t_end = 100\ndt = -1", re=50, t_transient=0, dt=0.5)
    assert case == Case(re=50, t_end=100, t_transient=0, dt=0.5)
    with pytest.raises(InputError, match="Did you mean 't_end'"):
        read("re = 1", tend=600)


@pytest.mark.parametrize("typed", ['"meshes/t#1.msh"', '"meshes\\t#1.msh"', "'meshes\\t#1.msh'"])
def test_a_mesh_is_relative_to_its_case_file(tmp_path, typed):
    (tmp_path / "case.toml").write_text(f"re = 1\nmesh = {typed}")
    assert Case.read(tmp_path / "case.toml").mesh == str(tmp_path / "meshes" / "t#1.msh")
    assert Case.read(tmp_path / "case.toml", mesh="mine.msh").mesh == "mine.msh"


def test_flags_are_read_like_files():
    assert parse_setting("cells", "8") == 8
    assert parse_setting("probes", "[]") == ()
    assert parse_setting("probes", "0,-0.8") == ((0.0, -0.8),)
    assert parse_setting("mesh", "My Meshes/A.msh") == "My Meshes/A.msh"


@st.composite
def cases(draw):
    dt = draw(st.floats(1e-6, 10))
    interval = dt * draw(st.integers(1, 500))
    skipped, kept = draw(st.integers(0, 1000)), draw(st.integers(1, 1000))
    return Case(
        re=draw(st.floats(1e-3, 1e9)),
        cells=draw(st.integers(2, 30)),
        grading=draw(st.floats(0.5, 1)),
        lid=draw(st.sampled_from(["regularized", "uniform"])),
        dt=dt,
        sample_every=interval,
        t_transient=skipped * interval,
        t_end=(skipped + kept) * interval,
        probes=draw(st.lists(st.tuples(st.floats(-1, 1), st.floats(-1, 1)), max_size=3)),
    )


@quick
@given(cases(), st.sampled_from(["utf-8", "utf-16"]))
def test_any_case_survives_shouting_in_fortran(read, case, encoding):
    text = case.to_toml().replace("e-", "d-").upper().replace('"', "").replace("\n", " ! x\r\n")
    assert read(text.encode(encoding)) == case


letters = st.characters(exclude_characters="\0", exclude_categories=["Cs"])


@quick
@given(cases(), st.text(letters | st.sampled_from("\\\"'\n#=[u")))
def test_any_case_and_file_name_round_trip(case, name):
    case = replace(case, mesh=f"{name}.msh")
    assert Case.from_toml(case.to_toml()) == case
    typed = casefile.entries(casefile.decode(case.to_toml().encode()))
    assert parse_setting("mesh", typed["mesh"].text) == case.mesh


@quick
@given(st.integers(0, len(CLEAN)), st.integers(0, 5), st.binary(max_size=4))
def test_a_mangled_file_gives_a_case_or_an_input_error(read, start, lost, added):
    content = CLEAN.encode()
    with suppress(InputError):
        assert read(content[:start] + added + content[start + lost :]).schedule.samples > 0


def test_a_mistyped_auto_is_offered_the_word():
    with pytest.raises(InputError, match='such as 5e-3, or "auto"'):
        parse_setting("dt", "auto.")


@pytest.mark.parametrize(
    ("name", "text", "remedy"),
    [
        ("a.toml", "Nu = 0.001", "re = speed · length / nu"),
        ("a.toml", "[boundaries]\nout = { pressure = 0 }", "line 2: .* use 'outflow'"),
        ("a.msh", "$MeshFormat", "cavity-rom init"),
    ],
)
def test_habits_from_other_programs_get_the_remedy(tmp_path, name, text, remedy):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=remedy):
        Case.read(tmp_path / name)
