from .outlines import boundaries as boundaries
from .reproduction import reproduce as reproduce
from .tables import data as data
