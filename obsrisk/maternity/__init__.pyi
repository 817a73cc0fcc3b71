from .clinical.causes import causes as causes
from .clinical.near_miss import near_miss as near_miss
from .clinical.robson import robson as robson
from .clinical.stillbirth_risk import stillbirth_risk as stillbirth_risk
from .counted.counts import counts as counts
from .counted.funnel import funnel as funnel
from .counted.rates import rates as rates
from .counted.trend import trend as trend
