"""Zhang et al., "Statistical Machine Learning Model for Distributed Energy Planning in Industrial Park".

Torch loads only once a network is needed.
"""

from hubplan_bgan.generators import BGAN, GAN, Bootstrap, Copula

__all__ = ["BGAN", "GAN", "Bootstrap", "Copula"]
