from . import simulate as simulate
from .core.editing.erase import erase as erase
from .core.editing.refine import refine as refine
from .core.errors import AsocemError as AsocemError
from .core.segment import segment as segment
from .core.segmentation import Segmentation as Segmentation
from .dataset.writing import write_mask as write_mask
from .io.masks import read_labels as read_labels
from .io.masks import read_mask as read_mask
from .io.micrographs import Micrograph as Micrograph
from .io.micrographs import read_micrograph as read_micrograph
from .io.profiles import Profile as Profile
from .workflows.detection.files import detect_micrographs as detect_micrographs
from .workflows.filtering.run import filter_picks as filter_picks
from .workflows.learning.arrays import learn as learn

__version__: str
