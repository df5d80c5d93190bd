import json
import tomllib

import pytest

from epiloom import InputError
from epiloom.cli.options import pairs, settings, span


def test_a_comma_inside_a_name_or_a_value_is_kept():
    given = ["I@Korea, South=1,beta=0.3", "D=deaths, total"]
    assert pairs("--set", given, "") == {"I@Korea, South": "1", "beta": "0.3", "D": "deaths, total"}


@pytest.mark.parametrize(
    ("given", "cause"),
    [("beta", "cannot read"), ("a=1,a=2", "twice"), ("a=nan", "number"), ("a=0,3", "number")],
)
def test_a_bad_setting_names_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        settings([given])


def test_a_range_needs_two_ends():
    assert span("--free", "a", "-1:2e3") == (-1, 2000)
    with pytest.raises(InputError, match="needs a range"):
        span("--free", "a", "1")


def test_models_lists_the_catalogue_and_prints_a_file(cli):
    assert {"sir", "sis", "seir", "seird"} < json.loads(cli("models", "--json").stdout)[
        "models"
    ].keys()
    assert tomllib.loads(cli("models", "seir").stdout)["infected"] == ["E", "I"]
    assert 'Did you mean "seird"' in cli("models", "seirdd").stderr
