"""The back end of the CUDA kernels. CuPy is imported only when a GPU is asked for."""

from tamsa.seismic.cuda.backend import CudaBackend
from tamsa.seismic.cuda.gpu import Gpu, NoGpuError, gpu_index, visible_gpus

__all__ = ["CudaBackend", "Gpu", "NoGpuError", "gpu_index", "visible_gpus"]
