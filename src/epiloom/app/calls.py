"""A call of the public API and the command that does the same, made from one set of options."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import epiloom
from epiloom.models.model import Model
from epiloom.results import Result

MODEL_FILE, PLAN_FILE = "model.toml", "plan.toml"

_FUNCTIONS = {"read": "read_data", "waves": "find_waves"}
_OPTIONS = {"date_from": "from", "date_to": "to", "parameters": "set"}


@dataclass(frozen=True)
class ChosenModel:
    name: str  # in the catalogue
    edited: str | None = None  # the editor's text, where it differs from the catalogue's

    @property
    def word(self) -> str:
        """What a command or a plan calls it."""
        return self.name if self.edited is None else MODEL_FILE

    def load(self) -> Model:
        """A line break makes `load_model` take what was typed as text, and never as a path."""
        return epiloom.load_model(self.name if self.edited is None else f"{self.edited}\n")


@dataclass(frozen=True)
class Call:
    command: str
    files: tuple[Path, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)  # the function's keyword arguments
    model: ChosenModel | None = None
    plan: str | None = None  # the text of a plan file, which names its own model and data
    after: "Call | None" = None  # the fit that a plan goes on from

    def run(self, earlier: Result | None = None) -> Result:
        """`earlier` is the result of `after`."""
        function = getattr(epiloom, _FUNCTIONS.get(self.command, self.command))
        model, data = self.model and self.model.load(), list(self.files) or None
        if self.plan is not None:
            return function(self.plan, model=earlier or model, data=data)
        return function(*(one for one in (model, data) if one is not None), **given(self.options))

    @property
    def folder(self) -> str:
        return f"out/{self.command}"

    def words(self) -> list[str]:
        names = [f"./{file.name}" if file.name[0] == "-" else file.name for file in self.files]
        models = [self.model.word] if self.model else []
        arguments = [*models, *names] if self.plan is None else [PLAN_FILE]
        options = (word for pair in given(self.options).items() for word in _option_words(*pair))
        return ["epiloom", self.command, *arguments, *options, "--out", self.folder]

    def script(self) -> str:
        """The command, after any whose result it needs."""
        line = " ".join(map(quoted_word, self.words()))
        return f"{self.after.script()}\n{line}" if self.after else line

    def inputs(self) -> dict[str, str]:
        """The files that the script needs and that only the workbench has."""
        files = self.after.inputs() if self.after else {}
        if self.model and self.model.edited is not None:
            files[MODEL_FILE] = self.model.load().text
        return files if self.plan is None else files | {PLAN_FILE: self.plan}


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Without the options that were left empty. A 0 is a value."""
    return {
        name: value
        for name, value in options.items()
        if value is not False and value not in (None, "", [], {})
    }


def _option_words(name: str, value: Any) -> Iterator[str]:
    flag = "--" + _OPTIONS.get(name, name).replace("_", "-")
    if value is True:
        yield flag
        return
    if isinstance(value, Mapping):
        texts = [f"{key}={text}" for key, values in value.items() for text in _texts(values)]
    else:
        texts = _texts(value)
    for text in texts:
        yield from (flag, text)


def _texts(value: Any) -> list[str]:
    """A list repeats its option, and a tuple is one value with commas."""
    if isinstance(value, list):
        return list(map(number_text, value))
    return [",".join(map(number_text, value)) if isinstance(value, tuple) else number_text(value)]


def number_text(value: object) -> str:
    """Exact, so that the command gives the very same result."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def quoted_word(word: str, windows: bool = os.name == "nt") -> str:
    if not windows:
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w./=:-]+", word) else '"' + word.replace('"', '""') + '"'
