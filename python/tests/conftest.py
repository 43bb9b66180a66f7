import json
from pathlib import Path

import pytest
import symtime

ROOT = Path(__file__).parents[2]
CASES = ROOT / "crates/symtime/tests/cases"


@pytest.fixture(scope="session")
def c17():
    return symtime.load(ROOT / "examples/c17_nor.v", lib=CASES / "test.toml")


@pytest.fixture(scope="session")
def cases():
    """The studies of a file of reference cases, each with its case."""

    def read(name):
        for case in json.loads((CASES / f"{name}.json").read_text()):
            library = symtime.Text(case["library"]) if "library" in case else CASES / "test.toml"
            design = symtime.load(symtime.Text(case["netlist"]), lib=library)
            yield case, design.study(stimulus=case.get("stimulus"), init=case["init"])

    return read


@pytest.fixture(scope="session")
def hostile():
    """A study whose names would be markup, script or formulas if they were not kept as text."""
    a = "</script><img/src=x/onerror=window.hacked=1>"
    o = "=cmd|'@@data@@'!A1&amp;$\\input{x}%]]>"
    netlist = (
        f"module \\<b>m (input \\{a} , b, output \\{o} );"
        f" nor \\<script>window.hacked=2</script> (\\{o} , \\{a} , b); endmodule"
    )
    stimulus = f'"{a}"+@0 b+@20 b-@40 "{a}"-@42'
    return symtime.load(symtime.Text(netlist)).study(stimulus=stimulus), a, o
