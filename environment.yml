# conda env create -f environment.yml && conda activate lostsales && snakemake --cores 2
name: lostsales
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[cluster]
