"""Hydra's, OmegaConf's and YAML's errors as one line with a remedy."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Protocol

import yaml
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from greyexp.config import catalogue
from greyexp.config.overrides import is_choice, key_of
from greyexp.config.registry import too_deep
from greyexp.errors import GreyexpError, suggest
from greyexp.experiments.job_config import flatten

MISSING_HEADER = "an experiment file must start with the line `# @package _global_`. Add it."
_PLUGIN_PACKAGES = {
    "submitit_local": "hydra-submitit-launcher",
    "submitit_slurm": "hydra-submitit-launcher",
    "colorlog": "hydra-colorlog",
    "rq": "hydra-rq-launcher",
    "ray": "hydra-ray-launcher",
    "ray_aws": "hydra-ray-launcher",
}
OTHER_SWEEPERS = (
    "Hydra's {} sweeper is refused: it would choose parameters by the jobs' test errors. "
    "To tune on the training data, give a parameter a range and use optimizer=optuna."
)


class Configs(Protocol):
    """What the advice needs of `Presets`, which itself imports this module."""

    def names(self, group: str) -> list[str]:
        """The choices of a group."""

    def compose(
        self, config_name: str, overrides: Sequence[str], skip_sweeps: bool = False
    ) -> DictConfig:
        """A whole config with its `hydra` node."""


@contextmanager
def explained(
    configs: Configs, overrides: Sequence[str] = (), config_name: str = "config"
) -> Iterator[None]:
    """Turn the errors of composing and resolving a config into a GreyexpError."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        if isinstance(error.__cause__ or error.__context__, RecursionError):
            raise too_deep() from None
        raise GreyexpError(_explain(error, configs, overrides, config_name)) from None
    except RecursionError:
        raise too_deep() from None
    except UnicodeDecodeError as error:
        raise GreyexpError(
            f"a YAML file is not UTF-8 ({error.reason}). Save it as UTF-8."
        ) from None


def _explain(error: Exception, configs: Configs, overrides: Sequence[str], config_name: str) -> str:
    """Hydra has few classes of error, so most causes are told apart by their messages."""
    text = str(error) or str(error.__cause__)
    if isinstance(error, MissingConfigException) and "/" in (error.missing_cfg_file or ""):
        return _missing_choice(error, configs)
    if text.startswith("Cannot find primary config"):
        return (
            f"there is no config file '{config_name}' in the config folders. "
            "Check --config-name, and name its folder with --config-path."
        )
    if isinstance(error, OverrideParseException):
        return _unreadable_override(error.override, text)
    if "@experiment" in text:
        return MISSING_HEADER
    if match := re.match(r"Could not override '([^']*)'", text):
        key = match[1]
        if is_choice(key) and "No match in the defaults list" in text:
            return (
                f"the config picks no file for '{key.rpartition('@')[2]}', so none can be swapped. "
                "Set that part's keys instead; `--cfg job` shows them."
            )
        choices = [override for override in overrides if is_choice(override)]
        return _unknown_key(key, configs, choices, config_name)
    return _wrong_value(error, text) or _any_other(error, text)


def _unreadable_override(override: str, text: str) -> str:
    if function := re.search(r"(?:Unknown function|while evaluating) '[^\n]*", text):
        return f"cannot read {override}: {function[0].rstrip('.')}. Quote it if it is text."
    return f"cannot read {override}. Write key=value, and quote odd text: \"key='text'\"."


def _wrong_value(error: Exception, text: str) -> str | None:
    if match := re.match(r"(Ambiguous value for argument|Sweep parameters) '(.*)'", text):
        return f"{match[2]} has several values. Add -m to run each, or write a list as [a,b]."
    if match := re.match(r"Sweeping over Hydra's configuration is not supported : '(.*)'", text):
        return (
            f"{match[1]} cannot be swept: Hydra's own keys take one value. Quote it if it is text."
        )
    if match := re.match(r"Missing mandatory value: (\S+)", text):
        key = getattr(error, "full_key", None) or match[1]
        return f"{key} is ???, which means that it must be given. Add {key}=VALUE."
    if match := re.match(r"Error locating target '([^']*)'", text):
        return (
            f"cannot import {match[1]}. Its module must be installed, "
            "or lie in the working folder or the --config-dir."
        )
    if "DictConfig with ListConfig" in str(error.__cause__):
        key = key_of(text.rpartition(" ")[2])
        return (
            f"{key} takes no list. Give one value, or a range's ends as {key}.low= and {key}.high=."
        )
    return None


def _any_other(error: Exception, text: str) -> str:
    """The first paragraph of the message and the first line of its cause; of YAML's, all."""
    if not isinstance(error, yaml.YAMLError):
        text = re.split(r"\n\n|\n    full_key", text)[0]
        cause = str(error.__cause__ or "").partition("\n")[0]
        # An error without a message of its own has that of its cause as `text` already.
        if cause and str(error):
            text += f": {cause}"
    return f"the config cannot be composed: {' '.join(text.split())}"


def _missing_choice(error: MissingConfigException, configs: Configs) -> str:
    group, _, name = str(error.missing_cfg_file).rpartition("/")
    if group == "hydra/sweeper" and name in ("optuna", "ax", "nevergrad"):
        return OTHER_SWEEPERS.format(name)
    if group.startswith("hydra/") and name in _PLUGIN_PACKAGES:
        advice = f"It comes with a plugin: pip install {_PLUGIN_PACKAGES[name]}"
    else:
        advice = suggest(name, configs.names(group) or error.options or [])
    return f"no {group} is called '{name}'. {advice}"


def _unknown_key(key: str, configs: Configs, choices: list[str], config_name: str) -> str:
    known = [*catalogue.GROUPS, "hydra/launcher"]
    if not is_choice(key) and "/" not in key:
        # The choices or the files may be at fault themselves, and then cannot be composed either.
        with suppress(GreyexpError):
            config = configs.compose(config_name, choices, skip_sweeps=True)
            known += _dotted_keys(config, of_hydra=key.startswith("hydra."))
    advice = _nearest_key(key, list(dict.fromkeys(known)))
    parent = key.rpartition(".")[0]
    owner = "".join(f" for {choice}" for choice in choices if key_of(choice) == parent)
    return f"there is no key '{key}'{owner}. {advice}"


def _dotted_keys(config: DictConfig, of_hydra: bool) -> list[str]:
    """Hydra's keys, or else all the others. With a.b.c come a.b and a."""
    keys = []
    for path in flatten(OmegaConf.to_container(config)):
        if path.startswith("hydra.") == of_hydra:
            names = path.split(".")
            keys += [".".join(names[:depth]) for depth in range(len(names), 0, -1)]
    return keys


def _nearest_key(key: str, known: list[str]) -> str:
    """Suggest a key with the same parent, or else one with the same last name, or else any."""
    parent, _, name = key.rpartition(".")
    siblings = []
    namesakes = []
    for path in known:
        if path.endswith((".kind", ".name", "._target_")):
            continue  # nobody sets these by hand
        its_parent, _, its_name = path.rpartition(".")
        if parent and its_parent == parent:
            siblings.append(its_name)
        if its_name == name:
            namesakes.append(path)
    if siblings:
        return suggest(name, siblings).replace("mean '", f"mean '{parent}.")
    if namesakes:
        return f"Did you mean '{namesakes[0]}'?"
    return suggest(key, [path for path in known if path.count(".") <= key.count(".")])
