from .comparison import Comparison as Comparison
from .race import compare as compare
