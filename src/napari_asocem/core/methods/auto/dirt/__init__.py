"""Finding ice and other dirt, by how it differs from the specimen."""
