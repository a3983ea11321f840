"""Write docs/reference.md from conf/ and the docstrings. With --check, fail if it is out of date.

A key is explained by the comment that ends its line in conf/. A preset is described by its file's
opening comments. Everything else comes from sections of docstrings, in NumPy's style:

    Heading
    -------
    A sentence about all the entries.

    name : its type
        What the entry means.
"""

import argparse
import functools
import importlib
import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import hydra
from omegaconf import OmegaConf

import greyexp
from greyexp.cli.command_names import COMMANDS
from greyexp.config import catalogue
from greyexp.config.registry import Part

CONF = catalogue.SHIPPED
PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
PUBLIC_NAMES: list[str] = sorted(greyexp.__all__, key=str.lower)  # type: ignore[attr-defined]
LINE_LENGTH = 120
# Their docstrings describe the files that they write.
FILE_WRITERS = (
    "greyexp.tracking.outputs",
    "greyexp.report.writing",
    "greyexp.archive.layout",
    "greyexp.auditing.wording",
)
OPENING = """\
This page lists the [commands](#commands), the [keys](#keys), the [presets](#presets), the
keys of [models](#model-keys) and [optimizers](#optimizer-keys), the
[output files](#output-files) and [Python's names](#python-names).
It is made from `conf/` and the docstrings by `scripts/make_reference.py`, so change those, and not
this page."""


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""

    def line(cells: Sequence[object]) -> str:
        return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


def one_line(text: str) -> str:
    """The text without its line breaks, for a table's cell."""
    return " ".join(text.split())


def wrapped(block: str) -> str:
    """Prose in lines as long as the other pages'. A heading or a table stays as it is."""
    if block.startswith(("#", "|")):
        return block
    paragraphs = map(one_line, block.split("\n\n"))
    return "\n\n".join(
        textwrap.fill(paragraph, LINE_LENGTH, break_long_words=False, break_on_hyphens=False)
        for paragraph in paragraphs
    )


def summary(subject: object) -> str:
    """The first paragraph of a docstring."""
    return one_line((inspect.getdoc(subject) or "").split("\n\n")[0])


def sections(subject: object) -> dict[str, str]:
    """The text under each underlined heading of a docstring."""
    _, *parts = re.split(r"^(.+)\n-{3,}\n", inspect.getdoc(subject) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


# A line at the margin, and the indented lines that explain it.
_ENTRY = re.compile(r"^(\S.*)\n((?: {4}.*\n?)+)", re.MULTILINE)


def entries(section: str) -> Iterator[tuple[str, str, str]]:
    """The names, the type and the meaning of each entry of a section."""
    for heading, meaning in _ENTRY.findall(section.replace("\\\n", "")):
        names, _, kind = heading.partition(" : ")
        quoted = ", ".join(f"`{name}`" for name in names.split(", "))
        # NumPy's style allows both `default=1` and `default 1`.
        yield quoted, kind.replace("default=", "default "), one_line(meaning)


def commands() -> Iterator[str]:
    """Each command's arguments, as its --help gives them."""
    yield "## Commands"
    yield (
        "`greyexp [FILE] [KEY=VALUE …]` runs a job, and with `-m` it runs a grid. The commands "
        "below do everything else. `ui`, `report`, `sync`, `rerun` and `archive` also take "
        "`tracking.uri` and `tracking.experiment`."
    )
    for name, module in COMMANDS.items():
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"greyexp.cli.commands.{module}").add_arguments(parser)
        yield f"### greyexp {name}"
        yield one_line(parser.description or "")
        # argparse has no public way to list a parser's arguments.
        yield table(["argument", "meaning"], map(argument_row, parser._actions))


def argument_row(action: argparse.Action) -> list[str]:
    """How an argument is written, and its help."""
    placeholder = str(action.metavar or action.dest.upper())
    if not action.option_strings:
        written = placeholder
    elif action.nargs == 0:
        written = action.option_strings[0]
    else:
        written = f"{action.option_strings[0]} {placeholder}"
    return [f"`{written}`", one_line((action.help or "") % {"default": action.default})]


_KEY_LINE = re.compile(r"(?P<indent> *)(?P<key>\w+):(?P<value>.*?)(?: +# (?P<comment>.*))?")


def key_rows(path: Path, prefix: str = "") -> Iterator[list[str]]:
    """The name, the default and the comment of each key in a YAML file."""
    parent = ""
    for line in path.read_text(encoding="utf-8").splitlines():
        match = _KEY_LINE.fullmatch(line)
        if match is None:
            continue
        if match["indent"]:
            key = f"{parent}.{match['key']}"
        else:
            key = parent = match["key"]
        if parent in ("defaults", "hydra", "kind"):
            continue
        default = match["value"].strip()
        if default and not match["comment"]:
            sys.exit(f"{path}: explain `{key}` in a comment at the end of its line.")
        if default:
            yield [f"`{prefix}{key}`", f"`{default}`", match["comment"]]


def group_rows() -> Iterator[list[str]]:
    """Each config group, and the preset that a job takes from it by default."""
    for entry in OmegaConf.load(CONF / "config.yaml").defaults:
        if entry == "_self_":
            continue
        for group, preset in entry.items():
            if not group.startswith("override "):
                yield [f"`{group}`", f"`{preset or 'null'}`"]


def keys() -> Iterator[str]:
    """The keys of a job, of its data set and of its evaluation."""
    headings = ["key", "default", "meaning"]
    yield "## Keys"
    yield "### Job"
    yield "Each config group takes a [preset](#presets). With a FILE, the default model is `auto`."
    yield table(["group", "default"], group_rows())
    yield "These keys belong to no group:"
    yield table(headings, key_rows(CONF / "config.yaml"))
    yield "### Dataset"
    yield (
        "A key that is null is inferred from the data, or its step is skipped. Give a column by "
        "its name or by its number, counted from 1, and several columns as a list."
    )
    yield table(headings, key_rows(CONF / "dataset" / "_base.yaml", "dataset."))
    yield "### Evaluation"
    for path in sorted((CONF / "evaluation").glob("*.yaml")):
        if rows := list(key_rows(path, "evaluation.")):
            is_shared = path.stem == "_base"
            yield "Every evaluation has these:" if is_shared else f"With `evaluation={path.stem}`:"
            yield table(headings, rows)


def composed(group: str, name: str) -> dict[str, Any]:
    """A preset's keys, with those of the presets that it builds on."""
    config = hydra.compose(overrides=[f"+{group}={name}"])
    return {**OmegaConf.to_container(config[group]), "name": name}  # type: ignore[dict-item]


def described(group: str) -> Iterator[tuple[str, str, str]]:
    """The name, the description and the source of each preset of a group."""
    for name, path in catalogue.choices(group, [CONF]).items():
        source = catalogue.facts(path).get("source", "")
        yield name, catalogue.description(path), source


def presets() -> Iterator[str]:
    """The choices of every config group."""
    yield "## Presets"
    yield "### Data sets"
    yield table(["dataset", "what", "test_size", "horizon", "from"], dataset_rows())
    yield "### Optimizers"
    yield table(["optimizer", "what", "class", "source"], optimizer_rows())
    for group in ("metric", "evaluation", "experiment"):
        yield f"### {group.capitalize()}s"
        yield table([group, "what"], ([f"`{name}`", what] for name, what, _ in described(group)))
    yield "### Model presets"
    yield (
        '"Tuned" lists the keys that the preset searches in a range. "Least" is the fewest '
        "training points, with a season of 4 or one driver if the model needs them. Sources are "
        "named as other papers and packages cite them, so read one before you cite it. "
        "`greyexp model=NAME --cfg job` shows all of a preset's keys."
    )
    for family, files in catalogue.by_family(catalogue.choices("model", [CONF])).items():
        yield f"#### {family.capitalize()} models"
        rows = [model_row(name, path) for name, path in files.items()]
        yield table(["model", "what", "class", "tuned", "least", "source"], rows)


def dataset_rows() -> Iterator[list[object]]:
    """Each data set, with the sizes of its test and of its forecast."""
    for name, what, source in described("dataset"):
        config = composed("dataset", name)
        sizes = ["" if config[key] is None else config[key] for key in ("test_size", "horizon")]
        yield [f"`{name}`", what, *sizes, source]


def optimizer_rows() -> Iterator[list[str]]:
    """Each optimizer, with a link to its keys."""
    for name, what, source in described("optimizer"):
        optimizer = greyexp.Optimizer.parse(composed("optimizer", name))
        yield [f"`{name}`", what, class_link(optimizer), source]


def model_row(name: str, path: Path) -> list[object]:
    """A model's preset, with a link to its keys, those that are tuned, and its least length."""
    config = composed("model", name)
    model = greyexp.Model.parse(config)
    season = 4 if model.needs_season else 1
    least = model.least_length(season)
    source = catalogue.facts(path).get("source", "")
    ranges = list(range_keys(config))
    if isinstance(model, greyexp.Pegels):
        # Every cell inherits a range for all four constants, but tunes only those that it uses.
        ranges = [key for key in ranges if key in model.parameters(season)]
    tuned = ", ".join(f"`{key}`" for key in ranges)
    return [f"`{name}`", catalogue.description(path), class_link(model), tuned, least, source]


def range_keys(config: dict[str, Any], prefix: str = "") -> Iterator[str]:
    """The keys that hold a range to search, also in inner models."""
    for key, value in config.items():
        if isinstance(value, dict) and "low" in value:
            yield prefix + key
        elif isinstance(value, dict):
            yield from range_keys(value, f"{prefix}{key}.")


def class_link(part: object) -> str:
    """The name of a part's class, as a link if the class has keys."""
    name = type(part).__name__
    has_keys = "Parameters" in sections(type(part))
    return f"[{name}](#{name.lower()})" if has_keys else name


def model_keys() -> Iterator[str]:
    """The parameters of each public model."""
    yield "## Model keys"
    yield (
        "A class's arguments are its keys under `model.`. The defaults here are the class's, and a "
        "preset may set others. In YAML, a `Range` is `{low: …, high: …}`, with an optional "
        "`step`, and None is `null`."
    )
    yield (
        "In the equations of [grey models](grey.md), x is the series, X is its accumulation, z is "
        "the background value, and Dᵢ is an accumulated driver."
    )
    yield from class_keys(greyexp.Model)


def optimizer_keys() -> Iterator[str]:
    """The parameters of each public optimizer."""
    yield "## Optimizer keys"
    yield "A class's arguments are its keys under `optimizer.`."
    yield from class_keys(greyexp.Optimizer)


def class_keys(base: type[Part]) -> Iterator[str]:
    """A section for each public subclass that has parameters."""
    for name in PUBLIC_NAMES:
        subject = getattr(greyexp, name)
        is_part = inspect.isclass(subject) and issubclass(subject, base)
        if is_part and (parameters := sections(subject).get("Parameters")):
            yield f"### {name}"
            yield summary(subject)
            yield table(["key", "type", "meaning"], entries(parameters))


def output_files() -> Iterator[str]:
    """The files that jobs, reports, archives and audits leave."""
    yield "## Output files"
    for module in map(importlib.import_module, FILE_WRITERS):
        for heading, text in sections(module).items():
            yield f"### {heading}"
            yield _ENTRY.sub("", text).strip()
            yield table(["name", "meaning"], ([names, what] for names, _, what in entries(text)))


def python_names() -> Iterator[str]:
    """What `import greyexp` gives, and what its results hold."""
    yield "## Python names"
    yield (
        "These names are public, and so is `GreyexpForecaster` in `greyexp.integrations.sktime`. "
        "What this manual and their docstrings say of them holds in later releases. Every other "
        "module, name and method is private and may change."
    )
    rows = ([f"`{name}`", summary(getattr(greyexp, name))] for name in PUBLIC_NAMES)
    yield table(["name", "what"], rows)
    for result in (greyexp.Result, greyexp.Comparison, greyexp.Audit):
        yield f"### {result.__name__}"
        yield table(["attribute", "meaning"], attribute_rows(result))


def attribute_rows(result: type) -> Iterator[list[str]]:
    """A class's documented attributes, and then its public properties and methods."""
    for names, _, meaning in entries(sections(result)["Attributes"]):
        yield [names, meaning]
    for name, member in vars(result).items():
        if name.startswith("_"):
            continue
        if inspect.isfunction(member):
            yield [f"`{name}({arguments(member)})`", summary(member)]
        elif isinstance(member, property | functools.cached_property):
            yield [f"`{name}`", summary(member)]


def arguments(method: Callable[..., object]) -> str:
    """A method's arguments with their defaults, but without `self` and the annotations."""
    _, *parameters = inspect.signature(method).parameters.values()
    return ", ".join(str(each.replace(annotation=each.empty)) for each in parameters)


def reference() -> str:
    """The whole page."""
    parts = (commands, keys, presets, model_keys, optimizer_keys, output_files, python_names)
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        blocks = ["# Reference", OPENING, *(block for part in parts for block in part())]
    return "\n\n".join(wrapped(block) for block in blocks if block) + "\n"


def main() -> None:
    """Write the page, or check it."""
    parser = argparse.ArgumentParser(description="Write docs/reference.md.")
    parser.add_argument("--check", action="store_true", help="only say whether it is up to date")
    if not parser.parse_args().check:
        PAGE.write_text(reference(), encoding="utf-8")
    elif PAGE.read_text(encoding="utf-8") != reference():
        sys.exit("docs/reference.md is out of date. Run `python scripts/make_reference.py`.")


if __name__ == "__main__":
    main()
