"""Small inputs that were once answered wrongly, or refused, each with its right values."""

import json

import pytest
from click.testing import CliRunner

from lspc.cli import main

#: What these say cannot be modelled yet, so each must warn with these words.


def outcome(folder):
    """What differs from the folder's ``expected.json``, or None."""
    case = json.loads((folder / "expected.json").read_text())
    flags = [str(folder / flag) if (folder / flag).is_file() else flag for flag in case["flags"]]
    result = CliRunner().invoke(
        main, [case["command"], str(folder / case["input"]), *flags, "--json"]
    )
    if case["may_refuse"] and result.exit_code == 2 and folder.parent.name == "faults":
        return None if folder.name.split("-")[-1] in result.stderr else result.stderr
    found = json.loads(result.stdout or "{}")
    found = {key: found.get(key) for key in case["expect"]}
    right = {
        key: value if key == "status" else pytest.approx(value, rel=case["tolerance"], abs=0)
        for key, value in case["expect"].items()
    }
    return None if found == right else (found, result.stderr)


@pytest.mark.parametrize("kind", ["faults", "open_faults"])
def test_every_known_fault(shared, kind):
    for package in ("pypsa", "pandapower", "powerio"):
        pytest.importorskip(package)
    outcomes = {folder.name: outcome(folder) for folder in (shared / kind).iterdir()}
    assert len(outcomes) >= 19
    assert {name: wrong for name, wrong in outcomes.items() if wrong} == {}
