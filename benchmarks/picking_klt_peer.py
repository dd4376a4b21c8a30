"""Run the KLT picker on one micrograph. picking.py starts this in kltpicker2's own environment.

It takes the picker's own flags. The picker's command hangs on two cores (it starts a pool of
cores - 2), so this calls the same steps in one process.
"""

from pathlib import Path

from kltpicker import main as klt

arguments = klt.parse_args(False)  # No GPU.
(micrograph,) = Path(arguments.input_dir).glob("*.mrc")
picker = klt.KLTPicker(arguments)
picker.preprocess()
klt.preprocess_klt_prewhite(picker, micrograph)
klt.process_micrograph(klt.get_micrograph(micrograph, picker), picker)
