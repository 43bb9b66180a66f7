"""Icarus Verilog on NOR primitives with plain inertial delays."""

import json
import subprocess
from pathlib import Path
from typing import Any

from formulas import best_of


def testbench(design: dict[str, Any], is_counting: bool) -> str:
    lines = ["`timescale 1ps/1fs", "module bench;", "integer count = 0, vectors, k;"]
    inputs, vectors = design["inputs"], design["vectors"]
    lines.append(f"reg {', '.join(f'n{net}' for net in inputs)};")
    lines.append(f"reg [{len(inputs) - 1}:0] all[0:{len(vectors) - 1}];")
    lines += [f"wire n{gate['output']};" for gate in design["gates"]]
    lines += [f"supply{value} n{net};" for net, value in design["constants"]]
    for gate in design["gates"]:
        nets = ", ".join(f"n{net}" for net in [gate["output"], *gate["pins"]])
        lines.append(f"nor #({gate['rise']:.3f}, {gate['fall']:.3f}) ({nets});")
    if is_counting:
        nets_ = [*inputs, *(gate["output"] for gate in design["gates"])]
        lines += [f"always @(n{net}) if (k > 0) count = count + 1;" for net in nets_]
    lines.append("initial begin")
    lines += [f"all[{k}] = {len(inputs)}'b{bits};" for k, bits in enumerate(vectors)]
    lines += [
        'if (!$value$plusargs("vectors=%d", vectors)) $finish;',
        "for (k = 0; k < vectors; k = k + 1) begin",
        f"{{{', '.join(f'n{net}' for net in inputs)}}} = all[k]; #{design['spacing']};",
        'end $display("%0d", count); end endmodule',
    ]
    return "\n".join(lines)


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def simulate(path: str) -> dict[str, Any]:
    """Seconds for each transition. Compiling, loading, settling and counting are not charged."""
    design = json.loads(Path(path).read_text())
    for name in ("counting", "plain"):
        Path(f"{path}.{name}.v").write_text(testbench(design, name == "counting"))
        output_of("iverilog", "-o", f"{path}.{name}", f"{path}.{name}.v")
    everything = f"+vectors={len(design['vectors'])}"
    count = int(output_of("vvp", f"{path}.counting", everything))
    # Plain delays swallow other pulses than the hybrid model does, but the activity is alike.
    assert 0.2 < count / design["transitions"] < 5, count
    whole, _ = best_of(5, lambda: output_of("vvp", f"{path}.plain", everything))
    start, _ = best_of(5, lambda: output_of("vvp", f"{path}.plain", "+vectors=1"))
    release = output_of("iverilog", "-V").split()[3]
    return {"peer": f"Icarus Verilog {release}", "seconds": (whole - start) / count}
