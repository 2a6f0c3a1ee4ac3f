"""One estimate of every person on a floor, from the noisy tracks of many sensors.

>>> tables = throng.smooth(detections, site="site.toml", fps=16)
>>> tables["estimates"].to_pandas()
"""

from . import models
from ._commands import evaluate, replay, smooth, whatif
from ._tables import Tables
from ._throng import VERSION, Error, InputError
from ._tracker import Tracker

__version__ = VERSION
__all__ = ["Error", "InputError", "Tables", "Tracker", "evaluate", "models", "replay", "smooth", "whatif"]
