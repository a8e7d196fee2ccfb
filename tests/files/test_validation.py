import json
from importlib.resources import files

import pytest

from metaopt import InputError
from metaopt.runs.loading import load_problem


@pytest.fixture
def network():
    return json.loads((files("metaopt.instances") / "lane-reversal" / "li2014-4node.json").read_text())


def load(tmp_path, network):
    (tmp_path / "network.json").write_text(json.dumps(network))
    return load_problem("lane-reversal", tmp_path / "network.json")


@pytest.mark.parametrize("spelling", ["bpr_powr", "BPR_POWER", "bpr-power", "bprPower"])
def test_a_misspelt_optional_field_does_not_fall_back_on_its_default(tmp_path, network, spelling):
    network[spelling] = network.pop("bpr_power")
    with pytest.raises(InputError, match=f"network.json, field {spelling}: .* did you mean 'bpr_power'"):
        load(tmp_path, network)


def test_a_misspelt_field_is_found_inside_a_list(tmp_path, network):
    network["roads"][1]["credit_forward"] = network["roads"][1].pop("credits_forward")
    with pytest.raises(InputError, match=r"field roads\[1\].credit_forward: .* 'credits_forward'"):
        load(tmp_path, network)


def test_notes_are_allowed_also_beside_a_field_of_a_like_name(tmp_path, network):
    plain = load(tmp_path, network).problem.dimensions
    network |= {"surveyed": 2014, "bpr_power_2": 5}
    assert load(tmp_path, network).problem.dimensions == plain
