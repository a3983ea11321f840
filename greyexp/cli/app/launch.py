"""From the command line to Hydra's entry point.

Hydra makes a job's folder before the job sees its config. So the config is composed here first: a
mistake then leaves nothing behind, and a study can become a sweep.
"""

import dataclasses
import os
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from hydra.core.plugins import Plugins
from hydra.core.utils import env_override, setup_globals
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from greyexp.cli.app import shorthand
from greyexp.cli.app.command import Command
from greyexp.cli.app.entry import call_hydra
from greyexp.cli.app.grid import Grid, Planner
from greyexp.cli.app.leftovers import remove_unfinished_configs
from greyexp.cli.app.naming import NameParts
from greyexp.config import catalogue
from greyexp.config.overrides import key_of, quote, value_of
from greyexp.errors import GreyexpError
from greyexp.jobs.composing import allow_imports
from greyexp.jobs.hydra_errors import OTHER_SWEEPERS
from greyexp.jobs.presets import Presets
from greyexp.tracking.files import unwritable

_SWEEPER = "hydra.sweeper._target_=hydra_plugins.greyexp_sweeper.StudySweeper"
_NAMING = "++hydra.callbacks.greyexp_names._target_=greyexp.cli.app.naming.NameParts"
# The keys that a sweep needs for itself. The others matter only to its jobs.
_SWEEP_KEYS = ("hydra", "experiment", "study", "tracking")
_COMPLETION_WORDS = [
    f"{action}={shell}" for action in ("install", "uninstall") for shell in ("bash", "zsh", "fish")
]


def launch(arguments: Namespace) -> int:
    """Run a job or a sweep, or show what one of Hydra's flags asks for. Gives the exit status."""
    setup_globals()
    folders = catalogue.folders(arguments.config_dir, arguments.config_path)
    command = Command(Presets(tuple(folders)), Path.cwd(), arguments.config_name, [])
    try:
        if arguments.shell_completion:
            _complete(command, arguments.words)
        elif arguments.experimental_rerun:
            _rerun_pickle(command, arguments.experimental_rerun, arguments.words)
        elif flags := _showing_flags(arguments):
            _show(command, arguments, flags)
        else:
            _run(command, arguments)
    except OSError as error:
        if isinstance(error, BrokenPipeError):
            raise
        raise unwritable(error.filename or "the output", error) from error
    return command.exit_status


def _call(command: Command, words: list[str]) -> None:
    Plugins.instance()  # Hydra looks for plugins now, so that it runs none that lie in the working folder
    allow_imports([*command.presets.users_folders, command.home])  # for the user's callbacks
    with command.explained(command.overrides):
        call_hydra(command, words, command.presets.folders, command.config_name)


def _run(command: Command, arguments: Namespace) -> None:
    multirun = arguments.multirun or "hydra.mode=MULTIRUN" in arguments.words
    command.overrides = _overrides(command, arguments.words, multirun)
    config, overrides = _preview(command, multirun)
    if config.hydra.mode == RunMode.MULTIRUN and not multirun:
        # A YAML file set the mode, so only now is it known that commas between names make a sweep.
        command.overrides = _overrides(command, arguments.words, multirun=True)
        config, overrides = _preview(command, multirun=True)
    command.presets = dataclasses.replace(
        command.presets, searchpath=tuple(config.hydra.searchpath)
    )
    added = _logging_for_verbose(config, overrides)
    command.overrides = [*command.overrides, *added]
    if multirun or _is_sweep(config):
        _refuse_other_sweepers(config)
        _call(command, [*overrides, *added, _SWEEPER, "hydra.mode=MULTIRUN"])
    else:
        command.check(config)
        _run_alone(command, [*overrides, *added, _NAMING])


def _run_alone(command: Command, words: list[str]) -> None:
    NameParts.config = None
    try:
        _call(command, words)
    except OSError:
        if NameParts.config and (folder := NameParts.config.hydra.runtime.get("output_dir")):
            remove_unfinished_configs(Path(folder), NameParts.config.hydra.output_subdir)
        raise


def _overrides(command: Command, words: list[str], multirun: bool) -> list[str]:
    overrides = shorthand.translate(words, multirun)
    experiments = [override for override in overrides if key_of(override) == "experiment"]
    if experiments and command.presets.lists_group(command.config_name, "experiment"):
        # Hydra's manual writes +experiment=, for a config that does not list the group. Ours does.
        overrides = [
            override.lstrip("+") if override in experiments else override for override in overrides
        ]
    model_is_implied = shorthand.FILE_MODEL in overrides and shorthand.FILE_MODEL not in words
    if model_is_implied and any(
        command.presets.chooses_model(value_of(pair)) for pair in experiments
    ):
        overrides.remove(shorthand.FILE_MODEL)
    return overrides


def _preview(command: Command, multirun: bool) -> tuple[DictConfig, list[str]]:
    """The config that Hydra will compose first, and the overrides to give it for that."""
    overrides = shorthand.with_choices_replacing(command.overrides)
    try:
        return command.presets.compose(
            command.config_name, overrides, skip_sweeps=multirun
        ), overrides
    except GreyexpError as error:
        if not multirun:
            config = command.presets.compose(
                command.config_name, _shaping(overrides), skip_sweeps=True
            )
            if not _is_sweep(config):
                raise error
            return _preview(command, multirun=True)
    # Hydra composes a sweep's own config with the default choices, where model.alpha=0.3 has no
    # place even if it suits every swept model. Such overrides are checked with the jobs.
    overrides = _shaping(overrides)
    return command.presets.compose(command.config_name, overrides, skip_sweeps=True), overrides


def _shaping(overrides: list[str]) -> list[str]:
    return [override for override in overrides if key_of(override).startswith(_SWEEP_KEYS)]


def _is_sweep(config: DictConfig) -> bool:
    return bool(config.get("study")) or config.hydra.mode == RunMode.MULTIRUN


def _refuse_other_sweepers(config: DictConfig) -> None:
    if not config.hydra.sweeper._target_.endswith((".BasicSweeper", ".StudySweeper")):
        raise GreyexpError(OTHER_SWEEPERS.format(config.hydra.runtime.choices["hydra/sweeper"]))


def _logging_for_verbose(config: DictConfig, overrides: list[str]) -> list[str]:
    """The shipped config turns Hydra's logging off, so hydra.verbose alone would show nothing."""
    if not config.hydra.verbose:
        return []
    chosen = set(map(key_of, overrides))
    groups = [
        group for group in ("hydra/job_logging", "hydra/hydra_logging") if group not in chosen
    ]
    return [
        f"{group}=default" for group in groups if config.hydra.runtime.choices.get(group) == "none"
    ]


def _showing_flags(arguments: Namespace) -> list[str]:
    resolve = ["--resolve"] if arguments.resolve else []
    if arguments.help:
        return ["--help", *resolve]
    if arguments.hydra_help:
        return ["--hydra-help"]
    if arguments.cfg:
        package = [f"--package={arguments.package}"] if arguments.package else []
        return [f"--cfg={arguments.cfg}", *package, *resolve]
    return [f"--info={arguments.info}"] if arguments.info else []


def _show(command: Command, arguments: Namespace, flags: list[str]) -> None:
    command.overrides = _overrides(command, arguments.words, arguments.multirun)
    overrides = shorthand.with_choices_replacing(command.overrides)
    if arguments.multirun and any(len(values) > 1 for values in _grid(command).values()):
        raise GreyexpError(
            f"{flags[0].partition('=')[0]} shows one job, not a sweep. Give each key one value."
        )
    if arguments.resolve:
        config = command.presets.compose(command.config_name, overrides)
        with command.as_if_running(config):
            for group in catalogue.GROUPS:
                if name := OmegaConf.select(config, f"{group}.name"):
                    overrides.append(f"++{group}.name={quote(str(name))}")
    _call(command, [*overrides, *flags])


def _grid(command: Command) -> Grid:
    with command.explained(command.overrides):
        return Planner(command.presets).grid(command.overrides)


def _complete(command: Command, words: list[str]) -> None:
    """Install or answer tab completion. Where Hydra cannot read the line, the shell offers file names."""
    if not any(word.startswith("query=") for word in words):
        if len(words) != 1 or words[0] not in _COMPLETION_WORDS:
            raise GreyexpError(
                "--shell-completion takes install=SHELL or uninstall=SHELL: bash, zsh or fish."
            )
        _call(command, [*words, "--shell-completion"])
        return
    line = os.environ.get("COMP_LINE", "")
    with suppress(GreyexpError), env_override({"COMP_LINE": _without_shorthand(line)}):
        _call(command, [*words, "--shell-completion"])


def _without_shorthand(line: str) -> str:
    """A line that is being typed, with its finished words in Hydra's syntax and without flags."""
    *finished, typing = line.split(" ")
    program = 2 if finished and Path(finished[0]).name.startswith("python") else 1
    words = [word for word in finished[program:] if word and not word.startswith("-")]
    multirun = ["-m"] if {"-m", "--multirun"} & set(finished) else []
    overrides = shorthand.translate(words, bool(multirun))
    return " ".join(["greyexp", *multirun, *overrides, typing.lstrip("-")])


def _rerun_pickle(command: Command, path: str, words: list[str]) -> None:
    if not Path(path).is_file():
        raise GreyexpError(
            f"{path} does not exist. --experimental-rerun takes the config.pickle that Hydra's "
            "PickleJobInfoCallback writes."
        )
    if words:
        raise GreyexpError(
            "--experimental-rerun takes no overrides. To change keys, use --config-path FOLDER/.hydra."
        )
    _call(command, [f"--experimental-rerun={path}"])
