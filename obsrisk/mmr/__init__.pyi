from .central import central_rates as central_rates
from .published import predict as predict
from .regression import fit as fit
from .selection import select as select
from .sex_ratios import sex_ratio as sex_ratio
from .sisters import sisterhood as sisterhood
