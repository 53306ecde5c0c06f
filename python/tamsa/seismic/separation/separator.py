"""The public face of wave-mode separation."""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tamsa.arrays import one_of, real_array, whole
from tamsa.errors import InputError
from tamsa.seismic.backend import Array, Backend, Separation
from tamsa.seismic.cuda import CudaBackend, gpu_index
from tamsa.seismic.devices import Device, backend_on, choose_backend
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.separation.filters import filter_bank
from tamsa.seismic.separation.lowrank import isotropic_terms, lowrank_terms

Field = NDArray[np.float32]

_DEFAULT_TOLERANCE = {"lowrank": 1e-3, "filters": 1e-2, "helmholtz": 1e-3}
# Single precision has nothing to offer below this.
_FINEST_TOLERANCE = 1e-6
_LARGEST = float(np.finfo(np.float32).max)


class Separator:
    """Splits wavefields in one model into their qP and qS parts.

    qP = Lx[wx] + Lz[wz] and qS = Lx[wz] - Lz[wx], where L has the symbol i|k| U(k) T(k): U is the
    qP polarisation at the output node, with U·k > 0, and T a radial taper that is 1 up to 0.6 of
    Nyquist (Dellinger & Etgen, 1990; Yan & Sava, 2009). In an isotropic medium these are the
    divergence and the curl. Threads may share a separator, and take turns.

    Parameters
    ----------
    model
        The medium.
    method
        "lowrank" applies the operator with a few FFTs, and "filters" with a convolution filter for
        each medium. "helmholtz" takes the divergence and the curl whatever the anisotropy.
    tolerance
        The relative error allowed in the symbol of any node. It sets the rank of "lowrank" (by
        default 0.001), and which media share a filter in "filters" (by default 0.01).
    filter_size
        The width of the filters in nodes, an odd number.
    margin
        The number of nodes by which the input fields extend beyond the model on each side, as in
        an absorbing layer. The results cover the model alone.
    device
        Where NumPy arrays are separated: "cpu", "cuda", or "auto" for a GPU if there is one. CuPy
        arrays are always separated on the GPU that holds them, and the results stay there.
    threads
        The number of threads; by default this process's share of the cores.

    Attributes
    ----------
    rank
        The number of inverse FFTs in one separation, or None for "filters".
    filter_count
        The number of filter pairs, or None for the other methods.
    """

    def __init__(
        self,
        model: ElasticModel,
        *,
        method: str = "lowrank",
        tolerance: float | None = None,
        filter_size: int = 65,
        margin: int = 0,
        device: Device | Backend = "cpu",
        threads: int | None = None,
    ) -> None:
        if not isinstance(model, ElasticModel):
            raise InputError(f"model is a {type(model).__name__}. Give an ElasticModel.")
        one_of("method", method, _DEFAULT_TOLERANCE)
        self.method = method
        self.tolerance = _DEFAULT_TOLERANCE[method] if tolerance is None else _fraction(tolerance)
        self.filter_size = whole("filter_size", filter_size, 3)
        if self.filter_size % 2 == 0:
            raise InputError(f"filter_size is {filter_size}. Give an odd number, such as 51 or 65.")
        self.margin = whole("margin", margin, 0)
        self.shape = model.shape
        self.rank: int | None = None
        self.filter_count: int | None = None

        self._model, self._lock = model, threading.Lock()
        self._backend = device if isinstance(device, Backend) else choose_backend(device, threads)
        self._kernel = self._build(self._backend)
        self._on_gpus: dict[int, tuple[CudaBackend, Separation]] = {}
        if isinstance(self._backend, CudaBackend):
            # Whoever lends a back end also keeps its budget.
            if self._backend is not device:
                self._check_fit(self._backend, self._kernel)
            self._on_gpus[self._backend.gpu.index] = (self._backend, self._kernel)

    @property
    def nbytes(self) -> int:
        """The memory held, in bytes: tables and workspace."""
        kernels = {self._kernel, *(kernel for _, kernel in self._on_gpus.values())}
        return sum(kernel.nbytes for kernel in kernels)

    def __repr__(self) -> str:
        size = f"rank {self.rank}" if self.rank else f"{self.filter_count} filters"
        return f"<Separator {self.shape[0]} x {self.shape[1]}, {self.method}, {size}>"

    def __call__(self, wx: ArrayLike, wz: ArrayLike) -> tuple[Field, Field]:
        """Separate one snapshot.

        Parameters
        ----------
        wx, wz
            The components of displacement or velocity, z down, on the nodes of the model and its
            margin, indexed ``[x, z]``. The field is taken as zero beyond them.

        Returns
        -------
        qP and qS on the model's nodes, as float32, in the unit of the input per metre. They are
        CuPy arrays if wx and wz are.
        """
        if (index := _shared_gpu(wx=wx, wz=wz)) is not None:
            return self._separate_on_gpu(*self._on_gpu(index), wx=wx, wz=wz)
        fields = [self._checked("wx", wx), self._checked("wz", wz)]
        # Scaling by a power of two is exact, and keeps any unit clear of float32's limits.
        exponent = math.frexp(max(max(field.max(), -field.min()) for field in fields))[1]
        w = np.empty((2, *fields[0].shape), np.float32)
        out = np.empty((2, *self.shape), np.float32)
        half = exponent // 2
        with np.errstate(under="ignore", over="raise"):
            for scaled, field in zip(w, fields, strict=True):
                np.multiply(field * 2.0**-half, 2.0 ** (half - exponent), out=scaled)
            self._apply_to_numpy(w, out)
            try:
                out *= 2.0**half
                out *= 2.0 ** (exponent - half)
            except FloatingPointError:
                raise _too_large(exponent) from None
        return out[0], out[1]

    def apply(self, w: Field, out: Field) -> None:
        """Separate one snapshot in a time loop: nothing is allocated, and no value is checked.

        With CuPy arrays the work is queued on the current stream, and not waited for. A separator
        on a GPU has to copy NumPy arrays there and back.

        Parameters
        ----------
        w
            wx and wz, as a C-contiguous float32 array (2, nx + 2 margin, nz + 2 margin). Values
            below 1e-30 count as zero.
        out
            Receives qP and qS: a C-contiguous float32 array (2, nx, nz).
        """
        index = _shared_gpu(w=w, out=out)
        for name, array, shape in (("w", w, self._input_shape), ("out", out, self.shape)):
            if not (
                (index is not None or (isinstance(array, np.ndarray) and array.flags.aligned))
                and array.shape == (2, *shape)
                and array.dtype == np.float32
                and array.flags.c_contiguous
            ):
                raise InputError(
                    f"{name} must be a C-contiguous float32 array of shape {(2, *shape)}."
                )
        if index is None:
            if not out.flags.writeable or np.may_share_memory(w, out):
                raise InputError("out must be writeable, and must not overlap w.")
            self._apply_to_numpy(w, out)
        else:
            backend, kernel = self._on_gpu(index)
            if backend.gpu.cupy.may_share_memory(w, out):
                raise InputError("out must not overlap w.")
            kernel.apply(w, out)

    def _build(self, backend: Backend) -> Separation:
        model, tolerance = self._model, max(self.tolerance, _FINEST_TOLERANCE)
        if self.method == "filters":
            bank = filter_bank(model, self.filter_size, tolerance)
            self.filter_count = len(bank.taps)
            return backend.filters(bank, self.margin)
        terms = (
            lowrank_terms(model, self.margin, tolerance)
            if self.method == "lowrank"
            else isotropic_terms(model, self.margin)
        )
        self.rank = len(terms.symbols)
        return backend.lowrank(terms, self.margin)

    def _check_fit(self, backend: Backend, kernel: Separation) -> None:
        # The input, the output and the temporaries of a call.
        need = kernel.nbytes + 32 * math.prod(self._input_shape)
        if need > backend.memory:
            raise InputError(
                f"This separation needs {-(-need // 10**6)} MB, but {backend.memory_note}."
            )

    def _on_gpu(self, index: int) -> tuple[CudaBackend, Separation]:
        """The separation on one GPU, made when the first array comes from there."""
        with self._lock:
            if index not in self._on_gpus:
                backend = backend_on(index)
                self._check_fit(backend, kernel := self._build(backend))
                self._on_gpus[index] = (backend, kernel)
            return self._on_gpus[index]

    def _apply_to_numpy(self, w: Field, out: Field) -> None:
        if isinstance(backend := self._backend, CudaBackend):
            self._kernel.apply(backend.upload(w), there := backend.zeros(*out.shape))
            out[...] = backend.download(there)
        else:
            self._kernel.apply(w, out)

    def _separate_on_gpu(
        self, backend: CudaBackend, kernel: Separation, **fields: Array
    ) -> tuple[Array, Array]:
        """As for NumPy arrays. Only the largest values come to the host, to be checked."""
        cupy, peaks = backend.gpu.cupy, []
        with backend.gpu.current():
            for name, field in fields.items():
                if field.dtype.kind in "biuf" and field.shape == self._input_shape:
                    if field.dtype != np.float32:
                        fields[name] = field = field.astype(np.float64, copy=False)
                    if math.isfinite(peak := float(abs(field).max())):
                        peaks.append(peak)
                        continue
                self._checked(name, backend.download(field))  # which says what is wrong
            exponent = math.frexp(max(peaks))[1]
            w = cupy.empty((2, *self._input_shape), np.float32)
            out = cupy.empty((2, *self.shape), np.float32)
            half = exponent // 2
            for which, field in enumerate(fields.values()):
                cupy.copyto(w[which], field * 2.0**-half * 2.0 ** (half - exponent))
            kernel.apply(w, out)
            if peak := float(abs(out).max()):
                if peak * 2.0**half * 2.0 ** (exponent - half) > _LARGEST:
                    raise _too_large(exponent)
                out *= 2.0**half
                out *= 2.0 ** (exponent - half)
        return out[0], out[1]

    @property
    def _input_shape(self) -> tuple[int, int]:
        return self.shape[0] + 2 * self.margin, self.shape[1] + 2 * self.margin

    def _checked(self, name: str, value: ArrayLike) -> Field | NDArray[np.float64]:
        single = getattr(value, "dtype", None) == np.float32
        field = real_array(name, value, np.float32) if single else real_array(name, value)
        expected = self._input_shape
        if field.shape != expected:
            raise InputError(
                f"{name} has shape {field.shape}, but the model"
                + (f" with its margin of {self.margin}" if self.margin else "")
                + f" has {expected} nodes."
                + (" Index it [x, z]: transpose it." if field.shape == expected[::-1] else "")
            )
        finite = np.isfinite(field)
        if not finite.all():
            i, j = np.unravel_index(finite.argmin(), expected)
            found = "NaN" if np.isnan(field[i, j]) else "infinite"
            raise InputError(f"{name} is {found} at node [{i}, {j}]. The field must be finite.")
        return field


def _shared_gpu(**arrays: Any) -> int | None:
    """The GPU that holds both arrays, or None if neither is a CuPy array."""
    first, second = places = [gpu_index(array) for array in arrays.values()]
    if first != second:
        found = (
            f"{name} is on {'the host' if place is None else f'GPU {place}'}"
            for name, place in zip(arrays, places, strict=True)
        )
        raise InputError(f"{' but '.join(found)}. Put both in one place.")
    return first


def _too_large(exponent: int) -> InputError:
    return InputError(
        f"wx and wz reach about {2.0 ** (exponent - 1):.0e}, so the result does not fit in "
        "float32. Scale them down."
    )


def _fraction(tolerance: float) -> float:
    number = real_array("tolerance", tolerance)
    if number.ndim or not 0 < number < 1:
        raise InputError(f"tolerance is {tolerance!r}. Give a number between 0 and 1, like 0.001.")
    return float(number)
