"""From the parsed command line to a run, a sweep, or one of Hydra's displays.

Hydra makes a job's folder before the job sees its config. So the config is composed here first: a
mistake then leaves nothing behind, and a study can become a sweep.
"""

import dataclasses
import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hydra.core.plugins import Plugins
from hydra.core.utils import setup_globals
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from greyexp.cli.app import entry, shorthand
from greyexp.cli.app.completion import Completer
from greyexp.cli.app.entry import Hydra
from greyexp.cli.app.grid import Planner
from greyexp.cli.app.naming import NameParts
from greyexp.cli.app.task import Command
from greyexp.config import catalogue
from greyexp.config.overrides import key_of, quote, value_of
from greyexp.errors import GreyexpError
from greyexp.jobs.composing import allow_imports
from greyexp.jobs.hydra_errors import OTHER_SWEEPERS
from greyexp.jobs.presets import Presets
from greyexp.tracking.files import unwritable

_OUR_SWEEPER = "hydra.sweeper._target_=hydra_plugins.greyexp_sweeper.StudySweeper"
_NAMING_CALLBACK = "++hydra.callbacks.greyexp_names._target_=greyexp.cli.app.naming.NameParts"
# The keys that a sweep needs for itself. The others matter only to its jobs.
_SWEEP_KEYS = ("hydra", "experiment", "study", "tracking")
_SCRIPT_REQUESTS = [
    f"{action}={shell}" for action in ("install", "uninstall") for shell in ("bash", "zsh", "fish")
]


def launch(arguments: Namespace, parser: ArgumentParser) -> int:
    """Run a job or a sweep, or show what one of Hydra's flags asks for. Gives the exit status.

    `parser` is the one that read the arguments. Hydra's help lists its flags.
    """
    setup_globals()
    folders = catalogue.folders(arguments.config_dir, arguments.config_path)
    command = Command(Presets(tuple(folders)), Path.cwd(), arguments.config_name, overrides=[])
    try:
        if arguments.shell_completion:
            _complete(command, arguments.words)
        elif arguments.experimental_rerun:
            _rerun_pickle(command, arguments.experimental_rerun, arguments.words)
        elif _display_flag(arguments):
            _display(command, arguments, parser)
        else:
            return _run(command, arguments)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise unwritable(error.filename or "the output", error) from error
    return 0


@contextmanager
def _hydra_for(command: Command) -> Iterator[Hydra]:
    # Hydra looks for plugins now, so that it runs none that lie in the working folder.
    Plugins.instance()
    allow_imports([*command.presets.users_folders, command.home])  # for the user's callbacks
    with (
        command.explained(command.overrides),
        entry.started_hydra(command.presets.folders) as hydra,
    ):
        yield hydra


def _run(command: Command, arguments: Namespace) -> int:
    multirun = arguments.multirun or "hydra.mode=MULTIRUN" in arguments.words
    command.overrides = _translated(command, arguments.words, multirun)
    config, overrides = _preview(command, multirun)
    if config.hydra.mode == RunMode.MULTIRUN and not multirun:
        # A YAML file set the mode, so only now is it known that commas between names make a sweep.
        command.overrides = _translated(command, arguments.words, multirun=True)
        config, overrides = _preview(command, multirun=True)
    searchpath = tuple(config.hydra.searchpath)
    command.presets = dataclasses.replace(command.presets, searchpath=searchpath)
    for_logging = _logging_for_verbose(config, overrides)
    command.overrides = [*command.overrides, *for_logging]
    overrides = [*overrides, *for_logging]
    if multirun or _is_sweep(config):
        return _run_sweep(command, config, overrides)
    _run_job(command, config, overrides)
    return 0


def _run_sweep(command: Command, preview: DictConfig, overrides: list[str]) -> int:
    if not preview.hydra.sweeper._target_.endswith((".BasicSweeper", ".StudySweeper")):
        raise GreyexpError(OTHER_SWEEPERS.format(preview.hydra.runtime.choices["hydra/sweeper"]))
    overrides = [*overrides, _OUR_SWEEPER, "hydra.mode=MULTIRUN"]
    with _hydra_for(command) as hydra:
        exit_status: int = hydra.multirun(command.config_name, command, overrides)
    return exit_status


def _run_job(command: Command, preview: DictConfig, overrides: list[str]) -> None:
    command.check(preview)
    overrides = [*overrides, _NAMING_CALLBACK]
    if preview.hydra.mode is None:
        overrides.append("hydra.mode=RUN")
    NameParts.latest_config = None
    try:
        with _hydra_for(command) as hydra:
            hydra.run(command.config_name, command, overrides)
    except OSError:
        config = NameParts.latest_config
        if config and (folder := config.hydra.runtime.get("output_dir")):
            entry.remove_unfinished_configs(Path(folder), config.hydra.output_subdir)
        raise


def _translated(command: Command, words: list[str], multirun: bool) -> list[str]:
    """The words as Hydra's overrides, with what depends on the config files set right."""
    overrides = shorthand.translate(words, multirun)
    experiments = [override for override in overrides if key_of(override) == "experiment"]
    if experiments and command.presets.lists_group(command.config_name, "experiment"):
        # Hydra's manual writes +experiment=, for a config that does not list the group. Ours does.
        overrides = [each.lstrip("+") if each in experiments else each for each in overrides]
    # A data file's name implies a model, unless the experiment has one.
    is_implied = shorthand.FILE_MODEL in overrides and shorthand.FILE_MODEL not in words
    if is_implied and any(command.presets.chooses_model(value_of(each)) for each in experiments):
        overrides.remove(shorthand.FILE_MODEL)
    return overrides


def _preview(command: Command, multirun: bool) -> tuple[DictConfig, list[str]]:
    """The config that Hydra will compose first, and the overrides to give it for that."""
    overrides = shorthand.with_choices_replacing(command.overrides)
    try:
        config = command.presets.compose(command.config_name, overrides, skip_sweeps=multirun)
    except GreyexpError:
        # Hydra composes a sweep's own config with the default choices, where model.alpha=0.3 has
        # no place even if it suits every swept model. Such overrides are checked with the jobs.
        overrides = [each for each in overrides if key_of(each).startswith(_SWEEP_KEYS)]
        config = command.presets.compose(command.config_name, overrides, skip_sweeps=True)
        if multirun:
            return config, overrides
        if _is_sweep(config):
            return _preview(command, multirun=True)
        raise
    return config, overrides


def _is_sweep(config: DictConfig) -> bool:
    return bool(config.get("study")) or config.hydra.mode == RunMode.MULTIRUN


def _logging_for_verbose(config: DictConfig, overrides: list[str]) -> list[str]:
    """The shipped config turns Hydra's logging off, so hydra.verbose alone would show nothing."""
    if not config.hydra.verbose:
        return []
    typed_keys = {key_of(override) for override in overrides}
    added = []
    for group in ("hydra/job_logging", "hydra/hydra_logging"):
        if group not in typed_keys and config.hydra.runtime.choices.get(group) == "none":
            added.append(f"{group}=default")
    return added


def _display_flag(arguments: Namespace) -> str | None:
    """The flag that asks for something to be shown in place of a run, if there is one."""
    if arguments.help:
        return "--help"
    if arguments.hydra_help:
        return "--hydra-help"
    if arguments.cfg:
        return "--cfg"
    return "--info" if arguments.info else None


def _display(command: Command, arguments: Namespace, parser: ArgumentParser) -> None:
    flag = _display_flag(arguments)
    command.overrides = _translated(command, arguments.words, arguments.multirun)
    if arguments.multirun and _has_several_jobs(command):
        raise GreyexpError(f"{flag} shows one job, not a sweep. Give each key one value.")
    overrides = shorthand.with_choices_replacing(command.overrides)
    if arguments.resolve:
        overrides += _names_of_parts(command, overrides)
    name = command.config_name
    help_arguments = Namespace(overrides=overrides, resolve=arguments.resolve)
    with _hydra_for(command) as hydra:
        if flag == "--help":
            hydra.app_help(name, parser, help_arguments)
        elif flag == "--hydra-help":
            hydra.hydra_help(name, parser, help_arguments)
        elif flag == "--cfg":
            package = arguments.package or None
            hydra.show_cfg(name, overrides, arguments.cfg, package, arguments.resolve)
        else:
            hydra.show_info(arguments.info, name, overrides)


def _has_several_jobs(command: Command) -> bool:
    with command.explained(command.overrides):
        grid = Planner(command.presets).grid(command.overrides)
    return any(len(values) > 1 for values in grid.values())


def _names_of_parts(command: Command, overrides: list[str]) -> list[str]:
    """Overrides that name the parts as a run would, so that ${model.name} can be resolved."""
    config = command.presets.compose(command.config_name, overrides)
    names = []
    with command.as_if_running(config):
        for group in catalogue.GROUPS:
            if name := OmegaConf.select(config, f"{group}.name"):
                names.append(f"++{group}.name={quote(str(name))}")
    return names


def _complete(command: Command, words: list[str]) -> None:
    """Answer the shell's query, or print the script that installs or removes tab completion."""
    if any(word.startswith("query=") for word in words):
        separator = "\n" if "query=fish" in words else " "
        line = os.environ.get("COMP_LINE", "")
        # Where the line cannot be read there is no answer, and the shell offers file names.
        with suppress(GreyexpError), _hydra_for(command) as hydra:
            matches = Completer(hydra.config_loader).completions(line, command.config_name)
            print(separator.join(matches))
    elif len(words) == 1 and words[0] in _SCRIPT_REQUESTS:
        with _hydra_for(command) as hydra:
            hydra.shell_completion(command.config_name, words)
    else:
        raise GreyexpError(
            "--shell-completion takes install=SHELL or uninstall=SHELL: bash, zsh or fish."
        )


def _rerun_pickle(command: Command, path: str, words: list[str]) -> None:
    if not Path(path).is_file():
        raise GreyexpError(
            f"{path} does not exist. --experimental-rerun takes the config.pickle that Hydra's "
            "PickleJobInfoCallback writes."
        )
    if words:
        raise GreyexpError(
            "--experimental-rerun takes no overrides. "
            "To change keys, use --config-path FOLDER/.hydra."
        )
    with _hydra_for(command):
        command(entry.load_pickled_config(path))
