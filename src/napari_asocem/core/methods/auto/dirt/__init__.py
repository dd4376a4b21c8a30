"""Finding ice crystals and other dirt, by how they differ from the specimen.

`ice` fits the background, `depth` measures the image against it, `objects` proposes the dark
regions and tests them, and `properties` defines what the test looks at.
"""
