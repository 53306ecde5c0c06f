"""The list of operations and demonstrations. A module is imported only when it is asked for."""

from difflib import get_close_matches
from importlib import import_module
from typing import Any

from tamsa.errors import InputError
from tamsa.jobs.description import Operation

FAMILIES = {"seismic": "Elastic modelling and reverse-time migration."}

# Each of these modules has an `OPERATION`.
_OPERATIONS = {
    "seismic.model": "tamsa.jobs.seismic.model",
    "seismic.simulate": "tamsa.jobs.seismic.simulate",
    "seismic.migrate": "tamsa.jobs.seismic.migrate",
}

# Each of these modules has a `demonstrate(folder, comm, watch)`, which returns its figure's path.
DEMOS = {"seismic": "tamsa.jobs.seismic.demo"}


def operation_names() -> list[str]:
    """The names of all operations, as ``family.verb``."""
    return list(_OPERATIONS)


def find_operation(name: str) -> Operation[Any]:
    """The description of the operation called `name`."""
    spelt = ".".join(name.lower().split())
    if spelt not in _OPERATIONS:
        near = get_close_matches(spelt, _OPERATIONS, n=1, cutoff=0.5)
        advice = f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(_OPERATIONS)}."
        raise InputError(f"There is no operation {name!r}. {advice}")
    operation: Operation[Any] = import_module(_OPERATIONS[spelt]).OPERATION
    return operation
