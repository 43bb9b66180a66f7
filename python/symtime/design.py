"""Loading a netlist with its libraries."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal, TypeAlias

from . import _native
from .answers import Answer, Formulas
from .inputs import Source, Sources, Text, all_contents, contents, encode, strings, warn
from .study import Study

#: A number, a (low, high) range, or any VALUE of `--set`, such as "±5%" or "2*k".
Value: TypeAlias = float | tuple[float, float] | str
#: Events as text or one by one, or the path of a file.
Events: TypeAlias = str | Sequence[str] | os.PathLike[str] | Text
#: No event ends like this.
_EVENT_FILES = (".vcd", ".csv", ".txt", ".gz")


class Design:
    """A circuit whose gates all have parameters. `load` makes one."""

    def __init__(self, recipe: str) -> None:
        self._recipe = recipe
        self._native = _native.Design(recipe)

    def __reduce__(self) -> tuple[type["Design"], tuple[str]]:
        return Design, (self._recipe,)

    def __repr__(self) -> str:
        return str(self.info())

    def info(self) -> Answer:
        return Answer(self._native.info())

    def study(
        self,
        *,
        order: Events | None = None,
        stimulus: Events | None = None,
        init: str | Mapping[str, int] = "",
        set: Mapping[str, Value] | str | Iterable[str] | None = None,
        params: Literal["gate", "cell", "none"] = "gate",
        until: float | None = None,
        max_events: int | None = None,
        vcd_scope: str | None = None,
        random_stimulus: int | None = None,
        stimulus_gap: float | None = None,
        stimulus_seed: int | None = None,
    ) -> Study:
        """Say what happens to the design. The arguments are the program's options."""
        if not isinstance(init, str):
            init = " ".join(f"{_quoted(net)}={int(value)}" for net, value in init.items())
        recipe = encode(
            order=_events("--order", order),
            stimulus=_events("--stimulus", stimulus),
            init=init,
            set=_settings(set or ()),
            params=params,
            until=until,
            max_events=max_events,
            vcd_scope=vcd_scope,
            edges=random_stimulus,
            gap=stimulus_gap,
            seed=stimulus_seed,
        )
        study = Study(self, recipe)
        warn(study._native.warnings())
        return study


def load(
    netlist: Sources,
    *,
    lib: Sources = (),
    top: str | None = None,
    spef: Source | None = None,
    cut: str | Iterable[str] = (),
    input_slew: float | None = None,
    output_load: float | None = None,
    allow_undriven: bool = False,
) -> Design:
    """Read a netlist from one or more paths, or from `Text`."""
    design = Design(
        encode(
            netlist=all_contents(netlist),
            libraries=all_contents(lib),
            top=top,
            spef=None if spef is None else contents(spef),
            cut=strings(cut),
            input_slew=input_slew,
            output_load=output_load,
            allow_undriven=allow_undriven,
        )
    )
    warn(design._native.warnings())
    return design


def model(kind: str, *, lib: Sources = ()) -> Formulas:
    """The delay function of every two-step case of a kind of gate, such as "nor2"."""
    return Formulas(_native.ask("model", encode(kind=kind, libraries=all_contents(lib))))


def ring(stages: int, tokens: int, *, spread: bool = False) -> Text:
    """A self-timed ring of C gates to `load`. Its tokens start packed, or evenly spread."""
    answer = _native.ask("ring", encode(stages=stages, tokens=tokens, spread=spread))
    return Text(answer.render("text"), "ring")


def write_examples(folder: str | os.PathLike[str] = "examples") -> Path:
    """Write the example files into a folder, and return it."""
    _native.write_examples(folder)
    return Path(folder)


def _events(option: str, events: Events | None) -> tuple[str, str] | None:
    if events is None:
        return None
    if isinstance(events, str):
        is_file = events.lower().endswith(_EVENT_FILES) and "#" not in events
        return contents(events) if is_file else (option, events)
    if isinstance(events, (os.PathLike, Text)):
        return contents(events)
    return option, "\n".join(events)


def _settings(settings: Mapping[str, Value] | str | Iterable[str]) -> list[str]:
    if isinstance(settings, Mapping):
        return [f"{name}={_value(value)}" for name, value in settings.items()]
    return strings(settings)


def _quoted(net: str) -> str:
    return '"' + net.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _value(value: Value) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, (tuple, list)):
        low, high = value
        return f"{float(low)!r}..{float(high)!r}"
    return repr(float(value))
