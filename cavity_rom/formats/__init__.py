"""Other programs' files: meshes and snapshots in, fields and tables out."""
