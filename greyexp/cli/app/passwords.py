"""Keeps the password of the tracking store out of the configs and overrides that Hydra saves.

It may reach `tracking.uri` through helper keys, so those are masked too. The process remembers the
full URI.
"""

import copy
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf, flag_override
from omegaconf.errors import OmegaConfBaseException

from greyexp.config.overrides import key_of, literal
from greyexp.tracking import address

Hidden = dict[str, set[str]]  # for each key, the texts that were masked in its value

_URI = "tracking.uri"
_URI_VARIABLE = "hydra.job.env_set.MLFLOW_TRACKING_URI"


def hide_in_config(config: DictConfig) -> Hidden:
    """Mask the password in every key that brings it to `tracking.uri`, and in Hydra's record of overrides."""
    hidden = {**_hide_in_job_keys(config), **_hide_in_job_variables(config)}
    if hidden:
        hide_in_hydra_node(config, hidden)
    return hidden


def _hide_in_job_variables(config: DictConfig) -> Hidden:
    uri = str(OmegaConf.select(config, _URI_VARIABLE, throw_on_resolution_failure=False))
    if address.masked(uri) == uri:
        return {}
    with flag_override(config.hydra, "readonly", False):
        OmegaConf.update(config, _URI_VARIABLE, literal(address.conceal(uri)))
    return {_URI_VARIABLE: set(address.passwords(uri))}


def _hide_in_job_keys(config: DictConfig) -> Hidden:
    uri = _uri(config)
    if address.masked(uri) == uri:
        return {}
    masked_uri, hidden = address.conceal(uri), Hidden()
    written: Any = OmegaConf.to_container(config)
    with flag_override(config, ["struct", "readonly"], [False, False]):
        for key, value in _leaves({key: part for key, part in written.items() if key != "hydra"}):
            secrets = _secrets_in(str(value), address.passwords(uri))
            if secrets and _feeds_uri(config, key, value):
                hidden[key] = secrets
        for key, value in _leaves(written):
            if key in hidden:
                OmegaConf.update(config, key, _masked(str(value), hidden[key]))
        if hidden.keys() <= {_URI}:
            OmegaConf.update(config, _URI, literal(masked_uri))
    return hidden


def hide_in_hydra_node(config: DictConfig, hidden: Hidden) -> None:
    """Mask what Hydra has noted of the overrides of these keys."""
    secrets = set().union(*hidden.values())
    node = config.hydra
    with flag_override(node, "readonly", False):
        written: Any = OmegaConf.to_container(node)
        for kind in ("task", "hydra"):
            node.overrides[kind] = hide_in_overrides(written["overrides"][kind], hidden)
        node.job.override_dirname = _masked(written["job"]["override_dirname"], secrets)
        for key, values in (written["sweeper"].get("params") or {}).items():
            node.sweeper.params[key] = hide_in_overrides([f"{key}={values}"], hidden)[0].partition(
                "="
            )[2]


def hide_in_overrides(overrides: Sequence[str], hidden: Hidden) -> list[str]:
    """The overrides, with those masked that set one of these keys or a mapping above it."""
    masked = []
    for override in overrides:
        below = [
            secrets
            for key, secrets in hidden.items()
            if f"{key}.".startswith(f"{key_of(override)}.")
        ]
        key, equals, value = override.partition("=")
        masked.append(key + equals + _masked(value, set().union(*below)))
    return masked


def _uri(config: DictConfig) -> str:
    with suppress(OmegaConfBaseException):
        return str(OmegaConf.select(config, _URI))
    # Hydra has not started the job yet, so ${hydra:…} has no config to look into.
    running = HydraConfig.instance().cfg
    HydraConfig.instance().set_config(copy.deepcopy(config))
    try:
        return str(OmegaConf.select(config, _URI, throw_on_resolution_failure=False))
    finally:
        HydraConfig.instance().cfg = running


def _leaves(tree: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(tree, Mapping | list):
        for key, value in tree.items() if isinstance(tree, Mapping) else enumerate(tree):
            yield from _leaves(value, f"{path}.{key}" if path else str(key))
    elif isinstance(tree, str | int | float) and tree != "":
        yield path, tree


def _secrets_in(text: str, passwords: Sequence[str]) -> set[str]:
    """A value may hold a password, or be a piece of one."""
    return {
        min(text, password, key=len)
        for password in passwords
        if password in text or text in password
    }


def _feeds_uri(config: DictConfig, key: str, value: Any) -> bool:
    """The user's name may be a piece of the password by chance. Only a key that changes that is masked."""
    before = address.passwords(_uri(config))
    if OmegaConf.select(config, key, throw_on_resolution_failure=False) is None:
        return False  # a name with a dot in it, which no interpolation can reach
    OmegaConf.update(config, key, address.MASK)
    after = address.passwords(_uri(config))
    OmegaConf.update(config, key, value)
    return after != before


def _masked(text: str, secrets: set[str]) -> str:
    if address.masked(text) != text and any(
        secret in address.passwords(text) for secret in secrets
    ):
        return address.masked(
            text
        )  # a short password may also be a part of the user's name or the host's
    for secret in sorted(secrets, key=len, reverse=True):
        # On the command line, any of its characters may be escaped.
        written = "".join(rf"\\*{re.escape(character)}" for character in secret)
        # In "name:password" the two may be alike.
        text = re.sub(
            f"(?<=:){written}" if re.search(f":{written}", text) else written, address.MASK, text
        )
    return text
