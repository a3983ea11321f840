"""`Points` is in `observations.py`."""

from greyexp.data.observations import Mask as Mask
from greyexp.data.observations import Points as Points
