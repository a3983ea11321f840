"""Which command was asked for, and its arguments."""

import argparse
import importlib
from contextlib import suppress
from typing import Any, NoReturn

from greyexp.cli.command_names import COMMANDS
from greyexp.errors import GreyexpError, suggest
from greyexp.version import __version__

HELP = """\
greyexp: forecasting experiments for short series, composed from YAML and logged to MLflow.

Run
  greyexp                                   taiwan_gdp × ngbm × salp × mape
  greyexp sales.xlsx horizon=5              your own file, forecast by model=auto
  greyexp dataset=opec_oil model=gm         swap a part
  greyexp model=ngbm model.lam=0.5          fix a parameter that would be tuned
  greyexp model=rolling model.base=dgm      wrap any model
  greyexp 'model.lam={choices:[0.4,0.5]}'   choose a value on the training data
  greyexp -m model=gm,ngbm,naive            a grid, ending in a leaderboard
  greyexp -m experiment=hsin2015            a paper's table beside ours

Commands (each has its own --help)
  list [GROUP]       the data sets, models, optimizers, metrics, evaluations and experiments
  inspect FILE       how a file is read, without fitting; it takes the dataset keys
  ui                 open MLflow's UI on the runs
  report [SOURCE]    a paper's tables and figures, as HTML, LaTeX, Word and Excel, from a sweep
  sync [FOLDER]      upload results that MLflow does not have yet
  archive [SOURCE]   put a sweep or an experiment into one zip file, for a journal's supplement
  rerun SOURCE       repeat an archive, a sweep or a run, and say what differs
  audit FILE         check a paper's table: which grey model gives each column, and its errors
  train SOURCE...    train the networks of model=learned on your own series

Keys, as key=value
  dataset  model  optimizer  metric  evaluation  experiment      choices: greyexp list
  dataset.path .value .time .id .sheet .season                   inferred when not given
  dataset.exclude=2020-03..2020-06          periods that fitting treats as unknown
  test_size  horizon                        points held out; points forecast past the end
  transform=shift|log|level_ratio           fit on a shifted or logged series
  bounds.lower  bounds.upper                keep forecasts and intervals within these
  validation.origins=N                      tune on N past origins, not on the fit
  intervals.levels=[80,95]                  prediction intervals; [] for none
  tracking.uri .experiment .description .tags.NAME .log_model
  report.proposed .digits .font .labels.KEY                      also for `greyexp report`
  name  seed  resume  data_dir  workers  plots
  hydra/launcher=joblib                     run a grid on all cores

Options
  -m, --multirun       run every combination of comma-separated values
  --config-dir DIR     also look in DIR for YAML files and your own classes
  --cfg job            print the composed config, with every key, and stop
  -sc install=bash     print the script for tab completion; also zsh or fish
  --hydra-help         Hydra's other options and config groups
  --version
"""
_STORE_KEYS = ("tracking.uri=", "tracking.experiment=")
_STORE_HELP = "tracking.uri=URI names the store, and tracking.experiment=NAME the experiment."
_INFO_TOPICS = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]


class _Parser(argparse.ArgumentParser):
    """A parser that takes options between other words, and whose errors are one line."""

    def __init__(self, prog: str, add_help: bool = True) -> None:
        self._options: list[str] = []
        super().__init__(prog, add_help=add_help, allow_abbrev=False)

    def add_argument(self, *names: Any, **settings: Any) -> argparse.Action:
        action = super().add_argument(*names, **settings)
        self._options += action.option_strings
        return action

    def error(self, message: str) -> NoReturn:
        raise GreyexpError(f"{message}. See `{self.prog} --help`.")

    def read(self, argv: list[str]) -> argparse.Namespace:
        arguments, unknown = self.parse_known_intermixed_args(argv)
        if unknown:
            word = unknown[0]
            if word.startswith("-"):
                raise GreyexpError(f"there is no option {word}. {suggest(word, self._options)}")
            self.error(f"'{word}' is one argument too many")
        return arguments


def dispatch(argv: list[str]) -> int:
    """Run what the words ask for, and give the exit status."""
    if argv and argv[0] in COMMANDS:
        return _run_command(argv[0], argv[1:])
    parser = _parser_for_runs()
    arguments = parser.read(argv)
    if arguments.version:
        print(f"greyexp {__version__}")
        return 0
    if arguments.run and arguments.multirun:
        raise GreyexpError("--run and --multirun exclude each other. Give one of them.")
    if arguments.help:
        print(HELP)
        if len(argv) == 1:
            return 0
    from greyexp.cli.app.launch import launch

    if arguments.help:
        # Hydra's help follows, with the config that the other words compose, if they do.
        with suppress(GreyexpError):
            launch(arguments, parser)
        return 0
    return launch(arguments, parser)


def _parser_for_runs() -> _Parser:
    """Hydra's flags, with the help texts that --hydra-help shows.

    Hydra's own parser takes no file names between flags, is slow to import, and cannot be built
    under Python 3.14.
    """
    parser = _Parser("greyexp", add_help=False)

    def add_switch(*flags: str, help: str) -> None:
        parser.add_argument(*flags, action="store_true", help=help)

    parser.add_argument(
        "words", nargs="*", help="Data files, and key=value pairs such as model.lam=0.5"
    )
    add_switch("--help", "-h", help="Show greyexp's help, and the config that other words compose")
    add_switch("--hydra-help", help="Show Hydra's flags and config groups")
    add_switch("--version", help="Show greyexp's version")
    add_switch("--run", "-r", help="Run one job, which is the default")
    add_switch("--multirun", "-m", help="Run every combination of comma-separated values")
    add_switch("--resolve", help="With --cfg or --help, resolve the config's interpolations")
    add_switch(
        "--shell-completion",
        "-sc",
        help="With install=SHELL or uninstall=SHELL, print the script for tab completion in bash, "
        'zsh or fish. In bash and zsh: eval "$(greyexp -sc install=bash)". '
        "In fish: greyexp -sc install=fish | source",
    )
    parser.add_argument(
        "--config-path", "-cp", help="A folder that is searched first, such as a job's .hydra"
    )
    parser.add_argument("--config-dir", "-cd", help="A folder with your own YAML files and classes")
    parser.add_argument(
        "--experimental-rerun", help="Run a job again from the config.pickle that Hydra saved"
    )
    parser.add_argument(
        "--config-name", "-cn", default="config", help="The primary config; by default config"
    )
    parser.add_argument(
        "--cfg",
        "-c",
        choices=["job", "hydra", "all"],
        help="Show the config instead of running [job|hydra|all]",
    )
    parser.add_argument("--package", "-p", help="With --cfg, show only this part of the config")
    parser.add_argument(
        "--info",
        "-i",
        nargs="?",
        const="all",
        choices=_INFO_TOPICS,
        help=f"Show how Hydra composes the config [{'|'.join(_INFO_TOPICS)}]",
    )
    return parser


def _run_command(command: str, words: list[str]) -> int:
    """Run one of the modules in commands/, whose `__init__.py` says what they provide."""
    module = importlib.import_module(f"greyexp.cli.commands.{COMMANDS[command]}")
    parser = _Parser(f"greyexp {command}")
    module.add_arguments(parser)
    if getattr(module, "USES_STORE", True):
        parser.epilog = _STORE_HELP
    own_keys = getattr(module, "OWN_KEYS", None)
    keys, other_words = _split_keys(words, (*_STORE_KEYS, own_keys) if own_keys else _STORE_KEYS)

    arguments = parser.read(other_words)
    arguments.uri = keys.pop("tracking.uri", "").strip("'\"") or None
    arguments.experiment = keys.pop("tracking.experiment", "").strip("'\"") or None
    arguments.keys = keys
    return int(module.run(arguments))


def _split_keys(words: list[str], starts: tuple[str, ...]) -> tuple[dict[str, str], list[str]]:
    """The key=value pairs that begin with one of `starts`, and the other words."""
    keys = {}
    other_words = []
    for word in words:
        pair = word.lstrip("+")
        key, equals, value = pair.partition("=")
        if equals and pair.startswith(starts):
            keys[key] = value
        else:
            other_words.append(word)
    return keys, other_words
