from .deliveries import labour_wards as labour_wards
from .recode import survey as survey
from .regions import country as country
from .tables import births as births
from .tables import pairs as pairs
from .tables import panel as panel
from .ward import register as register
