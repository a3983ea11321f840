"""Tab completion. Hydra's script has the shell call `greyexp -sc query=SHELL` at each tab."""

from contextlib import suppress
from pathlib import Path

from hydra._internal.core_plugins.bash_completion import BashCompletion
from hydra.errors import ConfigCompositionException
from hydra.types import RunMode

from greyexp.cli.app import shorthand


class Completer(BashCompletion):
    """Hydra's completion, for a line that may hold greyexp's shorthand. It serves every shell.

    Hydra's own `query` reads the line with Hydra's parser, which knows no file names and cannot be
    built under Python 3.14. The matching itself is inherited.
    """

    def completions(self, line: str, config_name: str) -> list[str]:
        """What the last word of a line that is being typed may become."""
        *finished, typing = line.split(" ")
        word = typing.lstrip("-")
        multirun = "-m" in finished or "--multirun" in finished
        overrides = shorthand.translate(_without_program_and_flags(finished), multirun)

        key_and_equals, path = self._get_filename(word)
        if path is not None:
            return sorted(f"{key_and_equals}{file}" for file in self.complete_files(path))
        matches, is_a_choice = self._query_config_groups(word, config_name, overrides)
        if not is_a_choice:
            mode = RunMode.MULTIRUN if multirun else RunMode.RUN
            with suppress(ConfigCompositionException):
                config = self.config_loader.load_configuration(config_name, overrides, mode)
                matches += self._get_matches(config, word)
        return sorted(set(matches))


def _without_program_and_flags(words: list[str]) -> list[str]:
    is_script = bool(words) and Path(words[0]).name.startswith("python")
    arguments = words[2:] if is_script else words[1:]
    return [word for word in arguments if word and not word.startswith("-")]
