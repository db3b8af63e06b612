"""The one form to which rules and profits by knapsack reduce, and which every method takes."""

from qmkmip.core.form.constraints import Constraints, constraints_of
from qmkmip.core.form.links import Links
from qmkmip.core.form.places import Places
from qmkmip.core.form.profits import Form, form_of, ordinary_loss
from qmkmip.core.form.rows import Rows

__all__ = [
    "Constraints",
    "Form",
    "Links",
    "Places",
    "Rows",
    "constraints_of",
    "form_of",
    "ordinary_loss",
]
