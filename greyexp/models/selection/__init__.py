"""Choosing a model, or a model's structure, by its errors at past origins.

- `search.py`: start here. `Search` scores the candidates and fits the best one.
- `validation.py`: the past origins of one series, and a model's error at them.
- `select.py`: `Select`, a search among the models that the user lists.
- `alternatives.py`: the search that a config with `{choices: [...]}` becomes.
"""
