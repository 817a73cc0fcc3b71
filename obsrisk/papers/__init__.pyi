from .reproduction import reproduce as reproduce
from .tables import boundaries as boundaries
from .tables import data as data
