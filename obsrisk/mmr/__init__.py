"""Maternal mortality ratios where deaths are not registered."""

from obsrisk.mmr.central import central_rates
from obsrisk.mmr.published import predict
from obsrisk.mmr.regression import fit
from obsrisk.mmr.selection import select
from obsrisk.mmr.sex_ratios import sex_ratio
from obsrisk.mmr.sisters import sisterhood

__all__ = ["central_rates", "fit", "predict", "select", "sex_ratio", "sisterhood"]
