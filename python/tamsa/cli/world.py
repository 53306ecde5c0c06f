"""Finding out whether this process is one of several that an MPI launcher started."""

from __future__ import annotations

import os
import time
from typing import TYPE_CHECKING

from tamsa.errors import TamsaError

if TYPE_CHECKING:
    from mpi4py import MPI

# Set by MPICH and Intel MPI, Open MPI, MVAPICH and srun. PMIx gives a rank but no size.
_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "PMIX_RANK", "SLURM_PROCID")


class World:
    """The processes that run one command together. Until `join`, this one stands alone.

    With `alone` it always does, whatever started it.
    """

    def __init__(self, alone: bool = False) -> None:
        self.comm: MPI.Intracomm | None = None
        self._exit: MPI.Intracomm | None = None
        self._size = _first_set(_SIZES)
        self._launched = (
            not alone
            and os.environ.get("TAMSA_MPI") != "0"
            and ("PMIX_RANK" in os.environ if self._size is None else self._size > 1)
        )
        self.leader = not (self._launched and _first_set(_RANKS))
        """Whether this is the process that prints."""

    def join(self) -> None:
        """Start MPI, if a launcher started this process."""
        if not self._launched:
            return
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            reason = str(error).splitlines()[0]
            raise TamsaError(
                f"This was started by an MPI launcher, but MPI cannot be loaded ({reason}). "
                "Install the extra tamsa[mpi], and mpich too if the system has no MPI."
            ) from None
        if MPI.COMM_WORLD.size == 1 and self._size is not None:
            raise TamsaError(
                f"{self._size} processes were started, but MPI finds each one alone. Use the "
                "launcher of the MPI that mpi4py loads, or set TAMSA_MPI=0 if they are meant to "
                "work apart."
            )
        self.comm, self._exit = MPI.COMM_WORLD, MPI.COMM_WORLD.Dup()
        self.leader = self.comm.rank == 0

    def all_failed(self, patience: float = 5.0) -> bool:
        """After a failure: whether all the other ranks fail too within `patience` seconds."""
        if self._exit is None:
            return True
        arrived, deadline = self._exit.Ibarrier(), time.monotonic() + patience
        while not arrived.Test():
            if time.monotonic() > deadline:
                return False
            time.sleep(0.005)
        return True

    def abort(self, code: int) -> None:
        """End all ranks, which would otherwise wait for this one for ever."""
        if self.comm is not None:
            self.comm.Abort(code)


def _first_set(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), None)
