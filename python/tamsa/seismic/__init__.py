"""Two-dimensional anisotropic elastic modelling and reverse-time migration."""

from tamsa.seismic.conditioning import anisotropy_from_density, smooth
from tamsa.seismic.corrections import Corrections
from tamsa.seismic.grid_files import GridStorage
from tamsa.seismic.migration import Images, migrate
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.model_files import GridWindow, read_model, write_model
from tamsa.seismic.modelling import simulate
from tamsa.seismic.record_files import RecordFiles
from tamsa.seismic.record_headers import read_wavelet, write_records
from tamsa.seismic.separation import Separator
from tamsa.seismic.snapshots import snapshot
from tamsa.seismic.survey import Record, Shot
from tamsa.seismic.wavelets import Ricker, Wavelet

__all__ = [
    "Corrections",
    "ElasticModel",
    "GridStorage",
    "GridWindow",
    "Images",
    "Record",
    "RecordFiles",
    "Ricker",
    "Separator",
    "Shot",
    "Wavelet",
    "anisotropy_from_density",
    "migrate",
    "read_model",
    "read_wavelet",
    "simulate",
    "smooth",
    "snapshot",
    "write_model",
    "write_records",
]
