"""Reads the columns that `reefcast inspect wrf` needs with netCDF4, and derives nothing from them."""
import sys

import netCDF4
import numpy as np

path, latitude, longitude = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
with netCDF4.Dataset(path) as file:
    file.set_auto_mask(False)
    north, east = file["XLAT"][0] - latitude, (file["XLONG"][0] - longitude) * np.cos(np.radians(latitude))
    rows, columns = np.unravel_index(np.argsort(north**2 + east**2, axis=None)[:2], north.shape)
    total = 0
    for name, variable in file.variables.items():
        if variable.ndim > 2:
            box = (slice(rows.min(), rows.max() + 1 + (name == "V")), slice(columns.min(), columns.max() + 1 + (name == "U")))
            total += variable[(..., *box)].size
print(total)
