import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiloom import InputError, load_model
from epiloom.models.build import build_model
from epiloom.models.load import catalogue_names
from epiloom.models.model import Prior

FLU = """\
name = "flu"
infected = ["I"]

[compartments]
S = "N - I - R"
I = 10
R = 0

[parameters]
N = 1_000_000
beta = { value = 0.3, range = [0, 2], prior = "lognormal(-1, 0.5)" }
gamma = 0.1

[formulas]
force = "beta * I / N"

[flows]
infection = "S -> I : force * S"
recovery = "I -> R : gamma * I"
arrivals = " -> I : 0.5"

[outputs]
in_hospital = "0.05 * I"
"""


def refusal(text):
    with pytest.raises(InputError) as caught:
        build_model(text, "flu.toml")
    return str(caught.value)


def test_a_model_keeps_what_its_file_says():
    model = build_model(FLU, "flu.toml")
    assert model.columns == ("S", "I", "R", "infection", "recovery", "arrivals", "in_hospital")
    assert model.settable["beta"].range == (0, 2)
    assert model.settable["beta"].prior == Prior("lognormal", (-1, 0.5))
    assert [flow.name for flow in model.infections] == ["infection"]
    assert pickle.loads(pickle.dumps(model)).definitions == model.definitions


def test_an_error_shows_the_file_the_line_the_text_and_the_mend():
    assert refusal(FLU.replace("gamma * I", "gama * I")) == (
        'flu.toml, line 19: unknown name "gama"\n'
        '    recovery = "I -> R : gama * I"\n'
        "                         ^^^^\n"
        'Did you mean "gamma"?'
    )


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"beta * I / N"', '"infection / N"', 15, "cycle"),
        ("I = 10", 'I = "S / 100"', 5, "cycle"),
        ("I = 10", "I = -10", 6, "negative"),
        ("I = 10", "I = 2e6", 5, "S is negative"),
        ("I = 10", 'I = "1 / R"', 6, "not a finite"),
        ("[0, 2]", "[2, 0]", 11, "reversed"),
        ("range", "rnge", 11, 'Did you mean "range"'),
        ("lognormal", "lognorml", 11, 'Did you mean "lognormal"'),
        ("-1, 0.5", "-1, 0", 11, "above 0"),
        ("gamma = 0.1", "gamma = nan", 12, "finite"),
        ("gamma = 0.1", "gamma = true", 12, "finite number"),
        ("gamma = 0.1", "gamma = 0,1", 12, "decimal point"),
        ("gamma = 0.1", 'gamma = "1 / 10"', 12, "[formulas]"),
        ("gamma = 0.1", "gamma = 0.1\nS = 3", 13, "already defined"),
        ("gamma = 0.1", "gamma = 0.1\nt = 3", 13, "is the day"),
        ("gamma = 0.1", 'gamma = 0.1\n"a b" = 3', 13, "cannot be a name"),
        ("I -> R", "I -> Q", 19, 'unknown compartment "Q"'),
        ("I -> R", "I -> I", 19, "different ends"),
        ("I -> R :", "", 19, "FROM -> TO"),
        ("gamma * I", "I(t - S)", 19, "delay cannot depend"),
        ('["I"]', '["J"]', 2, 'unknown compartment "J"'),
        ("[outputs]", "[output]", 22, 'Did you mean "outputs"'),
        ("in_hospital", "day", 23, "column"),
    ],
)
def test_a_fault_is_shown_on_its_line(old, new, line, cause):
    message = refusal(FLU.replace(old, new))
    assert message.startswith(f"flu.toml, line {line}:")
    assert cause in message


def test_formulas_that_would_expand_without_end_are_refused():
    doubling = "\n".join(f'f{n + 1} = "f{n} * f{n}"' for n in range(200))
    assert "too large" in refusal(FLU.replace("[formulas]", f'[formulas]\nf0 = "I"\n{doubling}'))


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 100_000,
        "a" + ".a" * 200_000 + " = 1",
        "a = " + "9" * 100_000,
        FLU.replace("0.05 * I", "I + " * 100_000 + "I"),
        FLU.replace("R = 0", "R = 0\n" + "\n".join(f"X{n} = 0" for n in range(600))),
    ],
    ids=["nesting", "dots", "digits", "length", "compartments"],
)
def test_oversized_files_get_a_short_refusal(text):
    assert len(refusal(text)) < 500


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_are_read(tmp_path, encoding):
    path = tmp_path / "грип 1.toml"
    path.write_bytes(FLU.replace("\n", "\r\n").encode(encoding))
    assert load_model(path).defaults["gamma"] == 0.1


def test_the_catalogue_loads_and_offers_the_nearest_name():
    assert {"sir", "sis", "seir", "seird"} <= set(catalogue_names())
    assert all(load_model(name).about for name in catalogue_names())
    with pytest.raises(InputError, match='Did you mean "seird"'):
        load_model("seirdd")


SPLINTERS = [*"\"'[]{}=,.\n#\\ -0I", '"""', "[[flows]]", "inf", "1979-05-27", "->", "(t-", "\x00"]


@settings(max_examples=max(400, settings.default.max_examples))
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(FLU)), st.integers(0, 12), st.sampled_from(SPLINTERS) | st.text()
        ),
        min_size=1,
        max_size=3,
    )
)
def test_any_edit_gives_a_model_or_an_error_that_names_the_file(edits):
    text = FLU
    for start, length, insert in edits:
        text = text[:start] + insert + text[start + length :]
    try:
        assert build_model(text, "flu.toml").flows
    except InputError as error:
        assert str(error).startswith("flu.toml")


@pytest.mark.parametrize("number", ["0,5", ".5", "5.", "1.000.000", "{ value = 0,5, about = '' }"])
def test_a_number_that_toml_cannot_read_is_called_that(number):
    assert "0.25, 1_000_000" in refusal(FLU.replace("N = 1_000_000", f"N = {number}"))


@pytest.mark.parametrize("table", ["date,cases\n2021-01-01,4\n", "# x\nday;cases\n0;4\n"])
def test_data_given_in_place_of_a_model_are_recognised(table):
    assert "table of data" in refusal(table)


@pytest.mark.parametrize(
    ("call", "mend"), [("log10(N)", "log(x) / log(10)"), ("NN(t - 1)", 'Did you mean "N"')]
)
def test_an_unknown_function_is_not_mended_by_one_with_another_value(call, mend):
    assert mend in refusal(FLU.replace("N - I - R", call))
