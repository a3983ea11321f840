"""Keeps the password of the tracking store out of the configs and overrides that Hydra saves.

The password may reach `tracking.uri` through other keys, as in `postgresql://me:${secret}@host`, so
those are masked too. The process remembers the full URI; see tracking/address.py.
"""

import copy
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from omegaconf import DictConfig, OmegaConf, flag_override
from omegaconf.errors import OmegaConfBaseException

from greyexp.cli.app.entry import as_running_job
from greyexp.config.overrides import key_of, literal
from greyexp.tracking import address

Hidden = dict[str, set[str]]  # for each key, the texts that were masked in its value

_URI = "tracking.uri"
_URI_VARIABLE = "hydra.job.env_set.MLFLOW_TRACKING_URI"


def hide_in_config(config: DictConfig) -> Hidden:
    """Mask the password in place, in every key that has it and in Hydra's record of overrides.

    Gives what was masked, for `hide_in_overrides`.
    """
    hidden = {**_hide_in_job_keys(config), **_hide_in_job_variables(config)}
    if hidden:
        hide_in_hydra_node(config, hidden)
    return hidden


def _hide_in_job_variables(config: DictConfig) -> Hidden:
    """The store may also be named by a variable that Hydra sets for the job."""
    uri = str(OmegaConf.select(config, _URI_VARIABLE, throw_on_resolution_failure=False))
    if address.masked(uri) == uri:
        return {}
    with flag_override(config.hydra, "readonly", False):
        OmegaConf.update(config, _URI_VARIABLE, literal(address.conceal(uri)))
    return {_URI_VARIABLE: set(address.passwords(uri))}


def _hide_in_job_keys(config: DictConfig) -> Hidden:
    uri = _resolved_uri(config)
    if address.masked(uri) == uri:
        return {}
    masked_uri = address.conceal(uri)
    written: Any = OmegaConf.to_container(config)
    written.pop("hydra", None)
    leaves = list(_leaves(written))
    hidden: Hidden = {}
    with flag_override(config, ["struct", "readonly"], [False, False]):
        for key, value in leaves:
            secrets = _secrets_in(str(value), address.passwords(uri))
            if secrets and _feeds_password(config, key, value):
                hidden[key] = secrets
        # Only now, since `_feeds_password` needs the URI whole.
        for key, value in leaves:
            if key in hidden:
                OmegaConf.update(config, key, _masked(str(value), hidden[key]))
        no_other_key_has_it = hidden.keys() <= {_URI}
        if no_other_key_has_it:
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
            override = _hide_in_override(f"{key}={values}", hidden)
            node.sweeper.params[key] = override.partition("=")[2]


def hide_in_overrides(overrides: Sequence[str], hidden: Hidden) -> list[str]:
    """The overrides, with those masked that set one of these keys or a mapping above it."""
    return [_hide_in_override(override, hidden) for override in overrides]


def _hide_in_override(override: str, hidden: Hidden) -> str:
    key = key_of(override)
    secrets: set[str] = set()
    for hidden_key, its_secrets in hidden.items():
        if hidden_key == key or hidden_key.startswith(f"{key}."):
            secrets |= its_secrets
    written_key, equals, value = override.partition("=")
    return written_key + equals + _masked(value, secrets)


def _resolved_uri(config: DictConfig) -> str:
    with suppress(OmegaConfBaseException):
        return str(OmegaConf.select(config, _URI))
    # Hydra has not started the job yet, so ${hydra:…} has no config to look into.
    with as_running_job(copy.deepcopy(config)):
        return str(OmegaConf.select(config, _URI, throw_on_resolution_failure=False))


def _leaves(tree: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each text or number in nested dicts and lists, with its dotted key."""
    if isinstance(tree, list):
        tree = dict(enumerate(tree))
    if isinstance(tree, Mapping):
        for key, value in tree.items():
            yield from _leaves(value, f"{path}.{key}" if path else str(key))
    elif isinstance(tree, str | int | float) and tree != "":
        yield path, tree


def _secrets_in(text: str, passwords: Sequence[str]) -> set[str]:
    """A value may hold a password, or be a piece of one."""
    secrets = set()
    for password in passwords:
        if password in text:
            secrets.add(password)
        elif text in password:
            secrets.add(text)
    return secrets


def _feeds_password(config: DictConfig, key: str, value: Any) -> bool:
    """Whether changing the key changes the password. Its value may be a piece of that by chance."""
    before = address.passwords(_resolved_uri(config))
    if OmegaConf.select(config, key, throw_on_resolution_failure=False) is None:
        return False  # a name with a dot in it, which no interpolation can reach
    OmegaConf.update(config, key, address.MASK)
    after = address.passwords(_resolved_uri(config))
    OmegaConf.update(config, key, value)
    return after != before


def _masked(text: str, secrets: set[str]) -> str:
    if secrets.intersection(address.passwords(text)):
        # In a whole URI only the password's place is masked: a short one may be in the host too.
        return address.masked(text)
    for secret in sorted(secrets, key=len, reverse=True):
        # On the command line, any of its characters may be escaped.
        pattern = "".join(rf"\\*{re.escape(character)}" for character in secret)
        # In "name:password" the two may be alike, and the name is to stay.
        if re.search(f":{pattern}", text):
            pattern = f"(?<=:){pattern}"
        text = re.sub(pattern, address.MASK, text)
    return text
