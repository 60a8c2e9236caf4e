"""The 3-D view in a browser. Only `viewer` and `meshes` need the extra `view`."""
