"""From plain config to checked objects, and back. Nothing here imports Hydra.

- `settings.py`: start here. `Settings` are frozen dataclasses that check their own fields.
- `registry.py`: `Part`, the settings that a config picks by name, such as models and optimizers.
- `choices.py`: finds `{choices: [...]}` in a model's config, and lists the combinations.
- `catalogue.py`: the config folders, and the YAML files in them.
- `overrides.py`: reads and quotes the `key=value` words of a command line.
- `limits.py`: the sizes past which input is refused.
"""
