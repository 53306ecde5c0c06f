"""Two-dimensional anisotropic elastic modelling and reverse-time migration."""

from tamsa.seismic.corrections import Corrections
from tamsa.seismic.migration import Images, migrate
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.modelling import simulate
from tamsa.seismic.separation import Separator
from tamsa.seismic.survey import Record, Shot
from tamsa.seismic.wavelets import Ricker, Wavelet

__all__ = [
    "Corrections",
    "ElasticModel",
    "Images",
    "Record",
    "Ricker",
    "Separator",
    "Shot",
    "Wavelet",
    "migrate",
    "simulate",
]
