"""Two-dimensional anisotropic elastic modelling and reverse-time migration."""

from tamsa.seismic.model import ElasticModel

__all__ = ["ElasticModel"]
