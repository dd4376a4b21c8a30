name: napari-asocem
display_name: ASOCEM
categories: [Segmentation, Annotation, IO]
contributions:
  commands:
    - id: napari-asocem.widget
      title: Mask contamination
      python_name: napari_asocem.plugin.widget:ContaminationWidget
    - id: napari-asocem.read
      title: Open MRC images, stacks and masks
      python_name: napari_asocem.plugin.reader:get_reader
    - id: napari-asocem.write
      title: Save a contamination mask
      python_name: napari_asocem.plugin.writer:write_labels
    - id: napari-asocem.sample
      title: Simulate a micrograph
      python_name: napari_asocem.plugin.samples:micrograph
    - id: napari-asocem.sample_with_truth
      title: Simulate a micrograph with its true mask
      python_name: napari_asocem.plugin.samples:micrograph_with_truth
    - id: napari-asocem.sample_with_beads
      title: Simulate micrographs with gold beads
      python_name: napari_asocem.plugin.samples:micrographs_with_beads
  widgets:
    - command: napari-asocem.widget
      display_name: Mask contamination
  readers:
    - command: napari-asocem.read
      filename_patterns: ["*.mrc", "*.mrc.gz", "*.mrc.bz2", "*.mrcs", "*.st", "*.ali", "*.rec"]
      accepts_directories: false
  writers:
    - command: napari-asocem.write
      display_name: MRC mask
      layer_types: [labels]
      filename_extensions: [".mrc", ".mrc.gz", ".mrc.bz2", ".mrcs"]
  sample_data:
    - command: napari-asocem.sample
      key: micrograph
      display_name: Simulated micrograph
    - command: napari-asocem.sample_with_truth
      key: micrograph_with_truth
      display_name: Simulated micrograph with its true mask
    - command: napari-asocem.sample_with_beads
      key: gold_beads
      display_name: Simulated micrographs with gold beads
  menus:
    napari/layers/segment:
      - command: napari-asocem.widget
