"""Two-dimensional anisotropic elastic modelling and reverse-time migration."""

from tamsa.seismic.model import ElasticModel
from tamsa.seismic.separation import Separator

__all__ = ["ElasticModel", "Separator"]
