from .classical import fay_herriot as fay_herriot
from .geography.read_boundaries import read_boundaries as read_boundaries
from .pooling import pool as pool
from .smoothing import smooth as smooth
from .trends import trend as trend
