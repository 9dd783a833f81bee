"""Plots of sets.

Each function but the report draws on the matplotlib axes that it is given, or on new ones, and returns them.
Sets differ in line style and fill as well as in colour, so the plots can be read in greyscale.
Wherever a list of sets is taken, the result of `reweight` stands for its reweighted set.
"""

from hmc.plot._impact import impact_report
from hmc.plot._observables import chi2_histogram, data_against_theory, prediction_bands
from hmc.plot._pdfs import luminosity_bands, ratio_bands, replica_scatter

__all__ = [
    "chi2_histogram", "data_against_theory", "impact_report", "luminosity_bands", "prediction_bands", "ratio_bands",
    "replica_scatter",
]  # fmt: skip
