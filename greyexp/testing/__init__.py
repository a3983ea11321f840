"""The conformance suite that every shipped model and optimizer passes, for classes of your own.

- `models.py`: `check_model` and its checks.
- `subject.py`: the model under test, with the invented series that those checks use.
- `optimizers.py`: `check_optimizer` and its checks.
- `running.py`: runs a list of checks, and reports all their faults together.
"""

from greyexp.testing.models import check_model
from greyexp.testing.optimizers import check_optimizer

__all__ = ["check_model", "check_optimizer"]
