# For --software-deployment-method conda. Jobs import lostsales itself from the environment that
# runs Snakemake, so install it there too, and not in editable mode.
channels: [conda-forge, nodefaults]
dependencies:
  - python >=3.11
  - babel >=2.14
  - charset-normalizer >=3.3
  - cryptography >=42
  - distributed >=2025.4
  - jinja2 >=3.1
  - locket >=1.0
  - matplotlib-base >=3.9
  - netcdf4 >=1.7
  - numba >=0.62.1,<0.69
  - numpy >=2.0
  - pandas >=3.0
  - python-calamine >=0.11
  - platformdirs >=4
  - scipy >=1.17
  - tabulate >=0.9
  - threadpoolctl >=3.5
  - tqdm >=4.66
  - xarray >=2025.12
  - xlsxwriter >=3.3.5
