name: napari-asocem
display_name: ASOCEM
